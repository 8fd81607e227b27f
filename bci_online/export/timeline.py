"""Puts time stamps on a grid of samples, which is all that the export formats have."""

import bisect
from collections.abc import Iterable

import numpy as np

from bci_online.core.signal.recording import Recording
from bci_online.engine.engine import CLOCK_RESTART_SECONDS
from bci_online.engine.stamps import delays, find_step, level
from bci_online.engine.window_placement import CONTEXT_SECONDS


class Timeline:
    """The samples lie end to end. `gaps` has the seconds missing before a sample, if known."""

    def __init__(self, recording: Recording, breaks: Iterable[int] = ()) -> None:
        self._stamps, self._sfreq = recording.times, recording.sfreq
        n_samples, steps = len(self._stamps), np.diff(self._stamps)
        # The clock starts again when a session is resumed after a reboot.
        restarts = (np.flatnonzero(steps < -CLOCK_RESTART_SECONDS) + 1).tolist()
        self._clocks = list(map(range, [0, *restarts], [*restarts, n_samples]))
        self._latest = np.concatenate(
            [np.maximum.accumulate(self._stamps[own.start : own.stop]) for own in self._clocks]
        )
        found = {*breaks, *restarts, *(self._steps() if recording.stamps is not None else ())}
        self.gaps = {
            at: float(steps[at - 1] - 1 / self._sfreq) if steps[at - 1] > 1 / self._sfreq else None
            for at in sorted(found)
            if 0 < at < n_samples
        }
        self._edges = [0, *self.gaps, n_samples]

    def sample_at(self, time: float, near: int | None = None) -> int | None:
        """Return None outside the EEG, and the next sample for a time inside a gap.

        `near` is a sample on the same clock as `time`.
        """
        half = 0.5 / self._sfreq
        last = len(self._stamps) - 1
        for clock in (own for own in self._clocks if near is None or min(near, last) in own):
            if self._stamps[clock.start] - half <= time <= self._latest[clock.stop - 1] + 2 * half:
                later = np.searchsorted(self._latest[clock.start : clock.stop], time - half)
                return self._by_vote(time, min(clock.start + int(later), clock.stop - 1))
            if near is not None:
                edge = clock.start if time < self._stamps[clock.start] else clock.stop
                return edge if edge in self.gaps else None
        return None

    def _by_vote(self, time: float, near: int) -> int:
        """As in the engine, the next second's stamps vote, so that jitter moves no event."""
        index = bisect.bisect_right(self._edges, near)
        start, stop = self._edges[index - 1], self._edges[index]
        stamps = self._stamps[near : min(stop, near + max(1, round(self._sfreq)))]
        taken = stamps[0] + float(level(delays(stamps, self._sfreq)))
        return min(max(near + round((time - taken) * self._sfreq), start), stop - 1)

    def _steps(self) -> Iterable[int]:
        stride, context = max(2, round(self._sfreq / 4)), round(CONTEXT_SECONDS * self._sfreq)
        for clock in self._clocks:
            for first in range(clock.start, clock.stop - 1, stride):
                start = max(clock.start, first - context)
                stamps = self._stamps[start : min(clock.stop, first + context)]
                if step := find_step(
                    stamps, self._sfreq, first - start, first - start + stride + 1
                ):
                    yield start + step.sample
