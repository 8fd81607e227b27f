"""Says which phase of which trial is due when. It is told the time and reads no clock."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bci_online.core.plans.protocol import Protocol
from bci_online.core.wire.messages import Cue, Phase

BEEP_SECONDS = 0.07
MICROSECONDS = 1_000_000


class Planned(NamedTuple):
    label: str
    rest: float
    break_after: float


def plan(protocol: Protocol, classes: Sequence[str], seed: int) -> list[Planned]:
    """Return the trials in a seeded order, with each run balanced over the classes.

    A baseline takes its classes in turn.
    """
    rng = np.random.default_rng(seed)
    per_class = -(-protocol.trials_per_run // len(classes))
    trials: list[Planned] = []
    for run in range(protocol.runs):
        order = np.arange if protocol.kind == "baseline" else rng.permutation
        for index in order(per_class * len(classes)) % len(classes):
            trials.append(
                Planned(classes[index], protocol.rest + rng.uniform(0, protocol.rest_jitter), 0)
            )
        if run + 1 < protocol.runs:
            trials[-1] = trials[-1]._replace(break_after=protocol.break_duration)
    return trials


class Scheduler:
    """Each time is the start plus a whole number of microseconds, so no error builds up."""

    def __init__(self, protocol: Protocol, trials: Sequence[Planned], n_done: int = 0) -> None:
        self.protocol, self.trials = protocol, trials
        self.n_cued = n_done
        self.ends_at: float | None = None
        """Known once the last phase has been announced."""
        self._phases: Iterator[Cue] = iter(())
        self._next: Cue | None = None
        self._finishing: deque[Cue] = deque()
        self._busy_until = -np.inf

    def start(self, now: float) -> None:
        """Start, or go on after a pause, with the first trial whose cue has not gone out."""
        if self.ends_at is None:
            self._phases = self._phases_from(max(now + self.protocol.lead_in, self._busy_until))
            self._next = next(self._phases)

    def pause(self, now: float, *, at_once: bool = False) -> None:
        """Hold after a trial that is already cued, or else (or if `at_once`) now."""
        if self._next is None:
            return
        ahead = [*self._finishing]
        while self._next.trial == self.n_cued and self._next.phase not in ("break", "end"):
            ahead.append(self._next)
            self._next = next(self._phases)
        if at_once:
            self._busy_until, ahead = now, []
        self._busy_until = max([now, self._busy_until, *(cue.at + cue.duration for cue in ahead)])
        self._finishing = deque(cue for cue in ahead if cue.phase != "pause")
        self._finishing.append(_cue(self.n_cued, "pause", self._busy_until, 0))
        self._next = None
        if at_once:  # The stream may come back on another clock.
            self._busy_until = -np.inf

    def due(self, until: float, *, new_trials: bool = True) -> Iterator[Cue]:
        """Yield, once each, the phases that begin by `until`, or only those of cued trials."""
        while self._finishing and self._finishing[0].at <= until:
            yield self._finishing.popleft()
        while self._next is not None and self._next.at <= until:
            if self._next.trial > self.n_cued and not new_trials:
                return
            cue, self._next = self._next, next(self._phases, None)
            if cue.phase == "cue":
                self.n_cued = cue.trial
            elif cue.phase == "end":
                self.ends_at = cue.at
            if cue.phase in ("cue", "imagery", "feedback", "rest"):
                self._busy_until = cue.at + cue.duration
            yield cue

    @property
    def next_at(self) -> float | None:
        upcoming = self._finishing[0] if self._finishing else self._next
        return upcoming.at if upcoming else None

    def _phases_from(self, start: float) -> Iterator[Cue]:
        elapsed = 0
        for number, trial in enumerate(self.trials[self.n_cued :], self.n_cued + 1):
            layout = _layout(self.protocol, trial)
            for phase, offset, duration in layout:
                at = start + (elapsed + round(offset * MICROSECONDS)) / MICROSECONDS
                cued = phase in ("cue", "imagery", "feedback")
                yield _cue(number, phase, at, duration, trial.label if cued else None)
            elapsed += round(sum(layout[-1][1:]) * MICROSECONDS)
        yield _cue(len(self.trials), "end", start + elapsed / MICROSECONDS, 0)


def _layout(protocol: Protocol, trial: Planned) -> list[tuple[Phase, float, float]]:
    """Return each phase with its start and duration, counted from the cross."""
    phases: list[tuple[Phase, float, float]] = [("cross", 0.0, protocol.cue_at)]
    if protocol.beep_at is not None:
        phases.append(("beep", protocol.beep_at, BEEP_SECONDS))
    start = protocol.cue_at
    in_turn: list[tuple[Phase, float]] = [
        ("cue", protocol.cue_duration),
        ("imagery", protocol.imagery_duration - protocol.cue_duration),
        ("feedback", protocol.feedback_duration),
        ("rest", trial.rest),
        ("break", trial.break_after),
    ]
    for phase, duration in in_turn:
        if duration > 0 or phase == "rest":
            phases.append((phase, start, duration))
            start += duration
    return phases


def _cue(trial: int, phase: Phase, at: float, duration: float, label: str | None = None) -> Cue:
    return Cue(trial=trial, phase=phase, label=label, at=at, duration=duration)
