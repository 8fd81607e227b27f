"""ezmsg's LSL inlet and Butterworth unit in one process, with CSP and LDA as bare numpy."""

import threading
from collections.abc import Callable
from multiprocessing.synchronize import Event

import ezmsg.core as ez
import numpy as np
import pylsl
from ezmsg.lsl.inlet import LSLInfo, LSLInletUnit
from ezmsg.sigproc.butterworthfilter import ButterworthFilter
from ezmsg.util.messages.axisarray import AxisArray

from tools.benchmarks.latency_roles import Load, Scores
from tools.benchmarks.noise import WINDOW


class DecodeSettings(ez.Settings):
    load: Load
    on_ready: Callable[[], None]


class Decode(ez.Unit):
    SETTINGS = DecodeSettings
    INPUT = ez.InputStream(AxisArray)

    async def initialize(self) -> None:
        load, random = self.SETTINGS.load, np.random.default_rng(0)
        self._scores = Scores(load)
        self._filters, self._weights = (
            random.normal(size=(load.n_channels, 4)),
            random.normal(size=4),
        )
        self._sources = np.zeros((round((WINDOW[1] - WINDOW[0]) * load.sfreq), 4))
        self._cues = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{load.name}-markers")[0])
        self._cues.open_stream()
        self.SETTINGS.on_ready()

    @ez.subscriber(INPUT, zero_copy=True)
    async def on_samples(self, message: AxisArray) -> None:
        n_new, time = len(message.data), message.axes["time"]
        self._sources = np.concatenate([self._sources[n_new:], message.data @ self._filters])
        if self._scores.is_due(time.offset + (n_new - 1) * time.gain):
            features = np.log(self._sources.var(axis=0))
            self._scores.publish(float(np.tanh(features @ self._weights)))
        self._scores.expect(self._cues.pull_chunk(max_samples=4)[1])


def ezmsg(load: Load, ready: Event) -> None:
    inlet = LSLInletUnit(
        info=LSLInfo(name=load.name), use_lsl_clock=True, processing_flags=pylsl.proc_none
    )
    passed = ButterworthFilter(order=4, cuton=8, cutoff=30, coef_type="sos")
    # Its inlet connects a moment after the units are ready.
    decode = Decode(load=load, on_ready=lambda: threading.Timer(2, ready.set).start())
    ez.run(
        components={"INLET": inlet, "FILTER": passed, "DECODE": decode},
        connections=[
            (inlet.OUTPUT_SIGNAL, passed.INPUT_SIGNAL),
            (passed.OUTPUT_SIGNAL, decode.INPUT),
        ],
        force_single_process=True,
    )
