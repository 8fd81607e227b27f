"""Cuts a calibration into the sliding windows that the detector will see, and labels them."""

from dataclasses import dataclass

import numpy as np

from bci_online.analysis.intents.events import Imagery, follows_cue
from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.signal.marker_classes import is_rest
from bci_online.core.signal.recording import Recording
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Epocher, Trial
from bci_online.engine.intents.discriminant import REST
from bci_online.engine.intents.features import TangentMap
from bci_online.engine.intents.window_gate import ChannelGate
from bci_online.engine.model import Model, Task
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.playback import play
from bci_online.engine.sliding_windows import (
    TRAILING_SECONDS,
    Frame,
    SlidingWindows,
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
    task = model.task
    engine = Engine(
        recording.info, task, max(task.window[1], 0) - min(task.window[0], 0), model=model
    )
    uncued = Epocher(task, engine, model)
    engine.windows = SlidingWindows(uncued, warns=True, per_second=WINDOWS_PER_SECOND)
    engine.add(found := _Features(task, tangent_map))
    for _ in play(engine, recording):
        pass
    times, usable = np.array(found.times), np.array(found.usable, dtype=bool)
    trials = [trial for trial in found.trials if not is_rest(trial.label or "")]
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
    return Windows(times, np.array(found.features), np.array(found.alphas), usable, labels, cues)


class _Features(Part):
    def __init__(self, task: Task, tangent_map: TangentMap) -> None:
        self._map, self._sfreq = tangent_map, task.sfreq
        self._gate = ChannelGate(len(task.channels), STEP)
        blank = np.zeros((len(task.channels), round(task.sfreq)))
        self._no_features = np.zeros_like(tangent_map.transform(blank, task.sfreq)[0])
        self.trials: list[Trial] = []
        self.times: list[float] = []
        self.features: list[FloatArray] = []
        self.alphas: list[float] = []
        self.usable: list[bool] = []

    def on_epoch(self, epoched: Epoched) -> Messages:
        self.trials.append(epoched.trial)
        return ()

    def on_frame(self, frame: Frame) -> Messages:
        window = None if frame.paused else frame.window
        features, alpha = self._no_features, 0.0
        if (usable := self._gate.passes(window)) and window:
            features, alpha = self._map.transform(window.epoch, self._sfreq)
        self.times.append(frame.time)
        self.features.append(features)
        self.alphas.append(alpha)
        self.usable.append(usable)
        return ()
