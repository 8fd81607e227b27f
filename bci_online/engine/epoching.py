"""Cuts cue-locked trials, which may overlap, out of the sample buffer."""

import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import Rules
from bci_online.core.signal.channels import match_channels
from bci_online.core.signal.recording import SignalInfo
from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.conditioning.bands import resampled
from bci_online.engine.conditioning.conditioner import Conditioner
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch, EpochChecks
from bci_online.engine.model import Model, Task
from bci_online.engine.partial_window import PartialWindow, prefix_length
from bci_online.engine.stamps import find_step, rate_is_off
from bci_online.engine.window_placement import Problem, first_sample, place

CONTEXT_SECONDS = 5.0


class Source(Protocol):
    """What a epocher needs of its engine."""

    info: SignalInfo
    buffer: SampleBuffer
    rules: Rules
    switched_off: set[str]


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
    scored_early: bool = False
    withheld: bool = False
    """It is scored and counts, but nothing may be learnt from it."""


@dataclass(frozen=True)
class Epoched:
    """A trial whose window is over, and the time of its last sample."""

    trial: Trial
    outcome: CheckedEpoch | Problem
    end_time: float


class Epocher:
    """Holds the trials that wait for their samples, for one task."""

    def __init__(self, task: Task, source: Source, model: Model | None = None) -> None:
        """The windows are conditioned for `model`; without one, bad channels are only named."""
        self.on_prefix: Sequence[Callable[[Trial, FloatArray], None]] = ()
        """These may be given a trial's epoch so far, shortly before the window is over."""
        info = source.info
        self.task, self.buffer = task, source.buffer
        self.sfreq = task.sfreq if abs(info.sfreq / task.sfreq - 1) <= 1e-3 else info.sfreq
        """The rate of the buffer's samples."""
        self.rows = np.array(match_channels(task.channels, info.channels, f"'{info.name}'"))
        kinds = enumerate(info.kinds)
        self._eog_rows = np.array([r for r, kind in kinds if kind == "eog" and r not in self.rows])
        signal = (task.channels, task.sfreq, info.unit_known, model.usual_signal if model else None)
        self.conditioner = EpochChecks(*signal)
        if source.rules.conditions:
            fitted_under = model.fitted_under if model else source.rules
            self.conditioner = Conditioner(
                *signal, self.sfreq, source.switched_off, source.rules, fitted_under
            )
        self.waiting: list[Trial] = []
        self._starts: dict[int, range | None] = {}
        self._offset = task.offset
        self.n_samples = round(task.n_samples * self.sfreq / task.sfreq)
        self._n_prefix = prefix_length(self.n_samples, self.sfreq, len(self.rows), source.rules)
        self._begun: dict[int, PartialWindow] = {}

    def expect(self, trial: Trial) -> None:
        bisect.insort(self.waiting, trial, key=lambda waiting: waiting.time)

    def window_start(self, trial: Trial) -> float:
        return trial.time + self._offset

    def window_end(self, trial: Trial) -> float:
        return self.window_start(trial) + (self.n_samples - 1) / self.sfreq

    def under_way(self) -> Trial | None:
        """Return the latest trial whose imagery is going on."""
        now, sound = self.buffer.latest, (own for own in reversed(self.waiting) if not own.problem)
        return next((trial for trial in sound if trial.time <= now <= self.window_end(trial)), None)

    def finished(self, giving_up: Problem | None = None) -> Iterator[Epoched]:
        """Yield the trials whose windows are over; with `giving_up`, the others as invalid."""
        while self.waiting:
            trial = self.waiting[0]
            placed = trial.problem or self._place(trial)
            if placed is None and (placed := giving_up) is None:
                return
            del self.waiting[0]
            self._starts.pop(trial.number, None)
            partial_window = self._begun.pop(trial.number, None)
            if isinstance(placed, Problem):
                yield Epoched(trial, placed, self.window_end(trial))
                continue
            tail = self.buffer.read(self.rows, placed + self._n_prefix, placed + self.n_samples)
            eog = self._eog(placed, placed + self.n_samples)
            outcome = self.conditioner.judge(
                partial_window or self._partial_window(placed), tail, eog
            )
            outcome = outcome if isinstance(outcome, Problem) else self.at_length(outcome)
            yield Epoched(trial, outcome, self.window_end(trial))

    def stretch(
        self, start: int, stop: int, *, warn: bool = False, as_trial: bool = False
    ) -> CheckedEpoch | Problem:
        """Condition samples that are no trial.

        With `warn` they can name a bad channel, and with `as_trial` be an artifact.
        """
        raw = self.buffer.read(self.rows, start, stop)
        return self.conditioner.clean(raw, self._eog(start, stop), warn=warn, as_trial=as_trial)

    def unbroken(
        self, start: int, stop: int, *, warn: bool = False, as_trial: bool = False
    ) -> CheckedEpoch | None:
        """Do so, unless it is less than a second, or samples are missing or beyond repair."""
        buffer, sfreq = self.buffer, self.sfreq
        if not buffer.oldest <= start <= stop - sfreq or buffer.break_within(start, stop):
            return None
        context = max(buffer.oldest, start - round(CONTEXT_SECONDS * sfreq))
        stamps = buffer.stamps(context, stop)
        if find_step(stamps, sfreq, start - context, len(stamps)) or rate_is_off(stamps, sfreq):
            return None
        checked = self.stretch(start, stop, warn=warn, as_trial=as_trial)
        return None if isinstance(checked, Problem) else checked

    def _eog(self, start: int, stop: int) -> FloatArray | None:
        return self.buffer.read(self._eog_rows, start, stop) if len(self._eog_rows) else None

    def at_length(self, outcome: CheckedEpoch) -> CheckedEpoch:
        """From a lower rate, a window can come out a sample too long or short."""
        if outcome.epoch.shape[1] == self.task.n_samples:
            return outcome
        return outcome._replace(epoch=resampled(outcome.epoch, self.task.n_samples))

    def _place(self, trial: Trial) -> int | Problem | None:
        """Also do what can be done while the window fills, which shortens the wait at its end."""
        start, sfreq = self.window_start(trial), self.sfreq
        consulted, buffer = self._starts.get(trial.number), self.buffer
        if consulted is None and buffer.latest >= start:
            consulted = first_sample(buffer, sfreq, start, self.n_samples)
            self._starts[trial.number] = consulted
        placed = place(buffer, sfreq, consulted, self.n_samples)
        prefix_is_in = consulted and consulted.start + self._n_prefix <= buffer.count
        if placed is None and consulted and prefix_is_in and trial.number not in self._begun:
            partial_window = self._begun[trial.number] = self._partial_window(consulted.start)
            prefix = self.conditioner.prepare_prefix(partial_window) if self.on_prefix else None
            if prefix is not None:
                for hear in self.on_prefix:
                    hear(trial, prefix)
        return placed

    def _partial_window(self, start: int) -> PartialWindow:
        def prefix_of(channels: slice) -> FloatArray:
            return self.buffer.read(self.rows[channels], start, start + self._n_prefix)

        return PartialWindow(prefix_of, len(self.rows), self._n_prefix, self.n_samples)
