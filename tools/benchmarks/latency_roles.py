"""The processes beside the server: the sender, the peers and the extra subscribers."""

import json
import sys
import time
from collections import deque
from dataclasses import dataclass
from multiprocessing.queues import Queue
from multiprocessing.synchronize import Event

import numpy as np
import zmq

from tools.benchmarks.noise import MICROVOLTS, WINDOW, channel_names, cue_code

CHUNK_SECONDS = 0.02


@dataclass(frozen=True)
class Load:
    """`spacing` is the time between cues, whose windows overlap to give many trials quickly."""

    name: str
    pub: str
    n_channels: int
    sfreq: float
    n_trials: int
    spacing: float


def send(load: Load, go: Event, pushed: "Queue[tuple[list[float], list[int]]]") -> None:
    """Push noise in real time; report when each chunk went, and which ones end a window."""
    import pylsl

    info = pylsl.StreamInfo(load.name, "EEG", load.n_channels, load.sfreq, "float32", load.name)
    info.set_channel_labels(list(channel_names(load.n_channels)))
    info.set_channel_types("eeg")
    info.set_channel_units("microvolts")
    eeg = pylsl.StreamOutlet(info)
    cues = pylsl.StreamOutlet(
        pylsl.StreamInfo(f"{load.name}-markers", "Markers", 1, 0, "string", "m")
    )
    size = round(CHUNK_SECONDS * load.sfreq)
    noise = (
        np.random.default_rng(1).normal(0, MICROVOLTS, (997, size, load.n_channels)).astype("f4")
    )
    per_window, per_cue = round(WINDOW[1] * load.sfreq), round(load.spacing / CHUNK_SECONDS) * size
    cue_samples = [round(load.sfreq) + trial * per_cue for trial in range(load.n_trials)]
    last_chunks = [(sample + per_window - 1) // size for sample in cue_samples]
    waiting = deque(enumerate(cue_samples))
    go.wait()
    origin, times = pylsl.local_clock(), []
    for chunk in range(last_chunks[-1] + 50):
        stamp = origin + ((chunk + 1) * size - 1) / load.sfreq
        time.sleep(max(0.0, stamp - pylsl.local_clock()))
        times.append(pylsl.local_clock())
        eeg.push_chunk(noise[chunk % len(noise)], stamp)
        if waiting and waiting[0][1] < (chunk + 1) * size:
            trial, sample = waiting.popleft()
            cues.push_sample([cue_code(trial)], origin + sample / load.sfreq)
    pushed.put((times, last_chunks))


class Scores:
    """What every peer needs: the cues' window ends, and a publisher."""

    def __init__(self, load: Load) -> None:
        self._socket: zmq.SyncSocket = zmq.Context().socket(zmq.PUB)
        self._socket.bind(load.pub)
        self._ends: deque[float] = deque()
        self._to_end, self._trial = WINDOW[1] - 1.5 / load.sfreq, 0

    def expect(self, cue_times: np.ndarray) -> None:
        self._ends.extend(cue + self._to_end for cue in cue_times)

    def is_due(self, latest: float) -> bool:
        return bool(self._ends) and latest >= self._ends[0]

    def publish(self, bar: float) -> None:
        self._trial += 1
        self._ends.popleft()
        self._socket.send_multipart(
            [b"score", json.dumps({"trial": self._trial, "bar": bar}).encode()]
        )


def relay(load: Load, ready: Event) -> None:
    """pylsl in and pyzmq out with no arithmetic: the limit."""
    import pylsl

    scores = Scores(load)
    names = (load.name, f"{load.name}-markers")
    eeg, cues = (pylsl.StreamInlet(pylsl.resolve_byprop("name", name)[0]) for name in names)
    eeg.open_stream()
    cues.open_stream()
    ready.set()
    while True:
        _, stamps = eeg.pull_chunk(0.1, min_samples=1, as_numpy=True)
        if len(stamps) and scores.is_due(stamps[-1]):
            scores.publish(0.0)
        scores.expect(cues.pull_chunk(max_samples=4)[1])


def mne_lsl(load: Load, ready: Event) -> None:
    """MNE-LSL's StreamLSL and filter, MNE's CSP and an LDA, polled every millisecond."""
    import mne
    from mne_lsl.lsl import StreamInlet, resolve_streams
    from mne_lsl.stream import StreamLSL
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.pipeline import make_pipeline

    mne.set_log_level("ERROR")
    seconds, scores = WINDOW[1] - WINDOW[0], Scores(load)
    epochs = np.random.default_rng(0).normal(
        size=(40, load.n_channels, round(seconds * load.sfreq))
    )
    pipeline = make_pipeline(mne.decoding.CSP(4), LinearDiscriminantAnalysis())
    pipeline.fit(epochs, np.arange(40) % 2)
    stream = StreamLSL(bufsize=seconds + 1, name=load.name)
    stream.connect(acquisition_delay=0.001, timeout=30).filter(8, 30)
    cues = StreamInlet(resolve_streams(30, f"{load.name}-markers")[0])
    cues.open_stream()
    ready.set()
    while True:
        if not stream.n_new_samples:
            time.sleep(0.001)
            continue
        if scores.is_due(stream.get_data(1 / load.sfreq)[1][-1]):
            scores.publish(float(pipeline.predict_proba(stream.get_data(seconds)[0][None])[0, 1]))
        scores.expect(cues.pull_chunk(max_samples=4)[1])


def crowd(load: Load, n_subscribers: int, ready: Event) -> None:
    """Further subscribers to every topic, which read all that they get."""
    poller = zmq.Poller()
    for _ in range(n_subscribers):
        socket: zmq.SyncSocket = zmq.Context.instance().socket(zmq.SUB)
        socket.subscribe("")
        socket.connect(load.pub)
        poller.register(socket, zmq.POLLIN)
    ready.set()
    while True:
        for socket, _ in poller.poll():
            socket.recv_multipart()


def console(url: str, ready: Event) -> None:
    """The operator's console in headless Chromium, which Playwright closes when this is killed."""
    from tools.chromium import ABSENT, find_chromium, launched

    with launched(find_chromium() or sys.exit(ABSENT)) as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(url)
        ready.set()
        while True:
            page.wait_for_timeout(60_000)
