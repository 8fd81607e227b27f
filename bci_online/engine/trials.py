"""Cuts cue-locked trials, which may overlap, out of the sample buffer."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.model import Task
from bci_online.engine.placement import Problem, place
from bci_online.engine.screening import Baseline, Screen, Screened
from bci_online.ground.channels import match_channels
from bci_online.ground.errors import DataError
from bci_online.ground.recording import SignalInfo


@dataclass
class Trial:
    """One cue. `label` is None where the class is hidden."""

    number: int
    time: float
    label: str | None
    marked_bad: bool = False
    """The recording's own marker 1023 says that it has an artifact."""
    problem: Problem | None = None
    """Set when the trial is known to be invalid, whatever its samples are."""
    rejected: bool = False


@dataclass(frozen=True)
class Cut:
    """A trial whose window is over, and the time of its last sample."""

    trial: Trial
    outcome: Screened | Problem
    end_time: float


class Cutter:
    """Holds the trials that wait for their samples, for one task."""

    def __init__(
        self, task: Task, info: SignalInfo, buffer: SampleBuffer, baseline: Baseline | None = None
    ) -> None:
        if abs(info.sfreq / task.sfreq - 1) > 1e-3:
            raise DataError(
                f"the model is for {task.sfreq:g} Hz, but '{info.name}' has {info.sfreq:g} Hz; "
                f"set the amplifier to {task.sfreq:g} Hz, or calibrate at {info.sfreq:g} Hz."
            )
        self.task, self.buffer = task, buffer
        self.rows = np.array(match_channels(task.channels, info.channels, f"'{info.name}'"))
        self.screen = Screen(task.channels, task.sfreq, info.unit_known, baseline)
        self.waiting: list[Trial] = []
        self._offset, self._n_samples = task.offset, task.n_samples

    def expect(self, trial: Trial) -> None:
        bisect.insort(self.waiting, trial, key=lambda waiting: waiting.time)

    def window_start(self, trial: Trial) -> float:
        return trial.time + self._offset

    def window_end(self, trial: Trial) -> float:
        return self.window_start(trial) + (self._n_samples - 1) / self.task.sfreq

    def finished(self, giving_up: Problem | None = None) -> Iterator[Cut]:
        """Yield the trials whose windows are over; with `giving_up`, the others as invalid."""
        while self.waiting:
            trial = self.waiting[0]
            placed = trial.problem or self._place(trial)
            if placed is None and (placed := giving_up) is None:
                return
            del self.waiting[0]
            if isinstance(placed, Problem):
                yield Cut(trial, placed, self.window_end(trial))
                continue
            raw = self.buffer.read(self.rows, placed, placed + self._n_samples)
            yield Cut(trial, self.screen.judge(raw), self.window_end(trial))

    def _place(self, trial: Trial) -> int | Problem | None:
        start, sfreq = self.window_start(trial), self.task.sfreq
        # Most chunks end no window; half its length allows for any jitter.
        if self.buffer.latest < (start + self.window_end(trial)) / 2:
            return None
        if self.buffer.first_at(start) + self._n_samples - sfreq / 10 > self.buffer.count:
            return None
        return place(self.buffer, sfreq, start, self._n_samples)
