"""Cuts a calibration into the sliding windows that the detector will see, and labels them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bci_online.analysis.intents.events import Imagery, follows_cue
from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.signal.marker_classes import is_rest
from bci_online.core.signal.recording import Recording, SignalInfo
from bci_online.core.wire.messages import Message
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Epocher, Trial
from bci_online.engine.intents.discriminant import REST
from bci_online.engine.intents.features import TangentMap
from bci_online.engine.intents.window_gate import ChannelGate
from bci_online.engine.model import Model
from bci_online.engine.playback import play
from bci_online.engine.sliding_windows import (
    TRAILING_SECONDS,
    WARNINGS_PER_SECOND,
    is_frame,
    next_frame,
    trailing_window,
)

WINDOWS_PER_SECOND = 4
"""Half as many as in a run: they overlap so much that more would add only time."""
STEP = 1 / WINDOWS_PER_SECOND
ONSET_SECONDS = 0.75
RECOVERY_SECONDS = 0.5
UNLABELLED = -2


@dataclass
class Windows:
    """One recording's, each at the time of its last sample."""

    times: FloatArray
    features: FloatArray
    alphas: FloatArray
    usable: BoolArray
    labels: IntArray
    cues: list[Imagery]
    """Those for imagery."""


def windows_of(
    recording: Recording, model: Model, tangent_map: TangentMap, classes: tuple[str, ...]
) -> Windows:
    engine = _WindowEngine(recording.info, model, tangent_map)
    for _ in play(engine, recording):
        pass
    times, usable = np.array(engine.times), np.array(engine.usable, dtype=bool)
    trials = [trial for trial in engine.trials if not is_rest(trial.label or "")]
    cues = sorted((Imagery(trial.time, trial.label) for trial in trials), key=lambda cue: cue.time)
    start, end = model.task.window
    is_rest_time = ~follows_cue(times, cues, end + RECOVERY_SECONDS + TRAILING_SECONDS)
    labels = np.where(is_rest_time, REST, UNLABELLED)
    first = min(max(start, 0.5) + ONSET_SECONDS, end - STEP)
    for trial in trials:
        if trial.label and not (trial.rejected or trial.marked_bad or trial.problem):
            since = times - trial.time
            labels[(since >= first) & (since <= end)] = classes.index(trial.label)
    labels[~usable] = UNLABELLED
    return Windows(times, np.array(engine.features), np.array(engine.alphas), usable, labels, cues)


class _WindowEngine(Engine):
    def __init__(self, info: SignalInfo, model: Model, tangent_map: TangentMap) -> None:
        task = model.task
        super().__init__(info, task, max(task.window[1], 0) - min(task.window[0], 0))
        self.epocher = Epocher(task, self, model.usual_signal)
        self._uncued, self._map = Epocher(task, self, model.usual_signal), tangent_map
        self._gate = ChannelGate(len(task.channels), STEP)
        blank = np.zeros((len(task.channels), round(task.sfreq)))
        self._no_features = np.zeros_like(tangent_map.transform(blank, task.sfreq)[0])
        self.trials: list[Trial] = []
        self.times: list[float] = []
        self.features: list[FloatArray] = []
        self.alphas: list[float] = []
        self.usable: list[bool] = []

    def _process(self, cut: Epoched) -> Iterator[Message]:
        self.trials.append(cut.trial)
        yield from ()

    def _room(self) -> int:
        count = self.buffer.count
        return next_frame(count, self._uncued.sfreq, WINDOWS_PER_SECOND) - count

    def _after_samples(self) -> Iterator[Message]:
        if is_frame(self.buffer.count, self._uncued.sfreq, WINDOWS_PER_SECOND):
            settles = is_frame(self.buffer.count, self._uncued.sfreq, WARNINGS_PER_SECOND)
            window = None if self.paused else trailing_window(self._uncued, warn=settles)
            features, alpha = self._no_features, 0.0
            if (usable := self._gate.passes(window)) and window:
                features, alpha = self._map.transform(window.epoch, self.task.sfreq)
            self.times.append(self.buffer.latest)
            self.features.append(features)
            self.alphas.append(alpha)
            self.usable.append(usable)
        yield from ()
