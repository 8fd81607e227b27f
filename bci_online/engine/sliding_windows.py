"""Conditioned windows that end at the newest sample, at a steady rate and without cues."""

from functools import cached_property

from bci_online.core.wire.messages import Fault
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.epoching import Epocher, Trial

FRAMES_PER_SECOND = 16
TRAILING_SECONDS = 1.5
WARNINGS_PER_SECOND = 0.5
"""Only windows that do not overlap count towards a warning."""


class SlidingWindows:
    """Frames fall on fixed sample numbers, so chunking does not move them."""

    def __init__(
        self, epocher: Epocher, *, warns: bool, per_second: float = FRAMES_PER_SECOND
    ) -> None:
        """With `warns` the windows name a bad signal, as they must where no trial does."""
        self.epocher, self._warns, self._per_second = epocher, warns, per_second

    def samples_to_next_frame(self) -> int:
        count = self.epocher.buffer.count
        return self._next_frame(count, self._per_second) - count

    def is_due(self, per_second: float) -> bool:
        count = self.epocher.buffer.count
        return self._next_frame(count - 1, per_second) == count

    def frame(self, trial: Trial | None, paused: bool) -> "Frame | None":
        """Return the frame that is due at the newest sample, if one is."""
        return Frame(self, trial, paused) if self.is_due(self._per_second) else None

    def trailing(self) -> CheckedEpoch | None:
        stop, warn = self.epocher.buffer.count, self._warns and self.is_due(WARNINGS_PER_SECOND)
        start = stop - round(TRAILING_SECONDS * self.epocher.sfreq)
        return self.epocher.unbroken(start, stop, warn=warn)

    def trial_long(self) -> CheckedEpoch | None:
        stop = self.epocher.buffer.count
        found = self.epocher.unbroken(stop - self.epocher.n_samples, stop)
        return found and self.epocher.at_length(found)

    def _next_frame(self, count: int, per_second: float) -> int:
        per_frame = self.epocher.sfreq / per_second
        frame = int(count / per_frame)
        while (due := round(frame * per_frame)) <= count:
            frame += 1
        return due


class Frame:
    """One step of the sliding windows. Its window is conditioned once, if any part asks for it."""

    def __init__(self, windows: SlidingWindows, trial: Trial | None, paused: bool) -> None:
        self._windows, self.is_due = windows, windows.is_due
        self.time, self.paused = windows.epocher.buffer.latest, paused
        self.trial = trial
        """The one whose imagery is going on."""

    @cached_property
    def window(self) -> CheckedEpoch | None:
        return self._windows.trailing()

    def whole_window(self) -> CheckedEpoch | None:
        """As long as a trial's, for a decoder that takes no other. It names no bad signal."""
        return self._windows.trial_long() if self.window else None

    def faults(self) -> list[Fault]:
        return self._windows.epocher.conditioner.faults() if "window" in vars(self) else []
