"""The levels that a port meant to show, without what its edges add: skewed bits and ringing."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray

_SKEW_SECONDS = 0.002
_STEADY_SECONDS = 0.004
_FEWEST_STEADY_SAMPLES = 3
_SLOWEST_HARDWARE = 50.0
_OVERSHOOT = 0.2
_MOST_UNSETTLED = 64
_BYTE = 256
_LARGEST_QUIET_EDGE = 8
"""Rounding hides the ringing of a filtered step only up to this height."""
_PROGRAMS_CODES = (range(0x300, 0x400), range(0x8100, 0x8200))
"""GDF's events and OpenViBE's labels, which no port sends."""
_ROUNDING_ERROR = 1e-7


class Level(NamedTuple):
    """The channel shows `value` from `sample` on."""

    sample: int
    value: float


class SettledLevels:
    """Holds back the short levels after a steady one until the next, and then judges them.

    The result does not depend on the chunks. Values that are not finite hold the level.
    """

    def __init__(self, sfreq: float) -> None:
        self.is_filtered = False
        """Whether the channel has been seen to ring."""
        self.skipped: Counter[float] = Counter()
        """How often each level was taken for a part of an edge, while it did not ring."""
        is_hardware = sfreq >= _SLOWEST_HARDWARE
        self._skew = max(1, int(_SKEW_SECONDS * sfreq)) if is_hardware else 0
        self._steady = max(_FEWEST_STEADY_SAMPLES, int(_STEADY_SECONDS * sfreq)) * is_hardware
        self._settled: float | None = None
        self._unsettled: list[Level] = []
        self._last_value, self._n_samples = np.nan, 0

    def feed(self, values: FloatArray) -> list[Level]:
        """Take the next samples; return the levels that are now certain, the very first too."""
        whole = np.rint(values)
        with np.errstate(invalid="ignore"):
            values = np.where(np.abs(values - whole) < _ROUNDING_ERROR, whole, values)
        positions = np.flatnonzero(np.isfinite(values))
        known = np.concatenate(([self._last_value], values[positions]))
        changes = positions[known[1:] != known[:-1]]
        found = []
        for position, value in zip(changes.tolist(), values[changes].tolist(), strict=True):
            found += self._settle_by(self._n_samples + position)
            found += self._add(Level(self._n_samples + position, value))
        self._last_value = known[-1]
        self._n_samples += len(values)
        return found + self._settle_by(self._n_samples)

    def finish(self) -> list[Level]:
        """Return what the channel's last samples show."""
        return self._settle() if self._unsettled and not self.is_filtered else []

    def _add(self, level: Level) -> list[Level]:
        if self.is_filtered:
            level = Level(level.sample, float(round(level.value)))
        if level.value != (self._unsettled[-1].value if self._unsettled else self._settled):
            self._unsettled.append(level)
        if len(self._unsettled) > _MOST_UNSETTLED:
            self._look_for_ringing()
            if not self.is_filtered:
                return self._settle()
            del self._unsettled[:-_MOST_UNSETTLED]
        return []

    def _settle_by(self, sample: int) -> list[Level]:
        if self._unsettled and sample - self._unsettled[-1].sample >= self._steady:
            self._look_for_ringing()
            return self._settle()
        return []

    def _look_for_ringing(self) -> None:
        values = [level.value for level in self._unsettled]
        if self.is_filtered or len(values) < 3:
            return
        before = values[0] if self._settled is None else self._settled
        undershoot = min(before, values[-1]) - min(values)
        is_fractional = not all(value.is_integer() for value in values[:-1])
        dips = len(values) > 3 and 0 < undershoot < _OVERSHOOT * (max(values) - min(values))
        if is_fractional or dips:
            self.is_filtered = True
            self._settled = self._settled and float(round(self._settled))
            held, self._unsettled = self._unsettled, []
            for level in held:
                self._add(level)

    def _settle(self) -> list[Level]:
        levels, self._unsettled = self._unsettled, []
        kept = self._judged(levels) if levels else []
        if not self.is_filtered:
            self.skipped += Counter(own.value for own in levels) - Counter(v for _, v in kept)
        return kept

    def _judged(self, levels: list[Level]) -> list[Level]:
        before, self._settled = self._settled, levels[-1].value
        if before is None:
            if self.is_filtered:  # The filter itself was starting.
                return levels[-1:]
            return [levels[0], *self._without_skew(levels[0].value, levels[1:])]
        if len(levels) > 1 and self._is_one_edge(before, levels):
            return [Level(_halfway(before, levels[-1].value, levels), levels[-1].value)]
        if self.is_filtered and len(levels) > 1:
            return [_filtered_pulse(before, levels), levels[-1]]
        return self._without_skew(before, levels)

    def _is_one_edge(self, before: float, levels: list[Level]) -> bool:
        """Whether the short levels are only a smoothed step to the last one."""
        low, high = sorted((before, levels[-1].value))
        between = [level.value for level in levels[:-1]]
        if not self.is_filtered:
            is_brief = levels[-1].sample - levels[0].sample == len(between) <= 3
            # A port's own skew starts on the cue's sample, so it is not taken for smoothing.
            if not is_brief or len(self._without_skew(before, levels)) == 1:
                return False
            overshoots = not low <= min(between) <= max(between) <= high
            if _is_from_a_program(*between) or (
                high - low > _LARGEST_QUIET_EDGE and not overshoots
            ):
                return False
        margin = _OVERSHOOT * (high - low) if self.is_filtered or high - low < 32 else 0.0
        margin += self.is_filtered  # For the rounding.
        return low < high and all(low - margin <= value <= high + margin for value in between)

    def _without_skew(self, before: float, levels: list[Level]) -> list[Level]:
        """Drop each brief level in which only some of the changing bits have switched yet."""
        kept: list[Level] = []
        onset = None
        for level, following in zip(levels, [*levels[1:], None], strict=False):
            onset = level.sample if onset is None else onset
            if (
                following is None
                or following.sample - level.sample > self._skew
                or not _is_on_the_way(before, level.value, following.value)
            ):
                kept.append(Level(onset, level.value))
                before, onset = level.value, None
        return kept


def _is_from_a_program(*values: float) -> bool:
    return any(int(value) in codes for value in values for codes in _PROGRAMS_CODES)


def _is_on_the_way(before: float, value: float, after: float) -> bool:
    if _is_from_a_program(before, value, after):
        return False
    if not (before.is_integer() and value.is_integer() and after.is_integer()):
        return False
    if not value % _BYTE and value < min(before, after):  # The port was at rest.
        return False
    return not (int(before) ^ int(value)) & ~(int(before) ^ int(after))


def _halfway(before: float, after: float, levels: list[Level]) -> int:
    """A linear-phase filter leaves an edge where it has made half of its way."""
    passed = (level for level in levels if 2 * abs(level.value - before) >= abs(after - before))
    return next(passed, levels[0]).sample


def _filtered_pulse(rest: float, levels: list[Level]) -> Level:
    """Estimate the height of a pulse that ends before its ringing does."""
    starts, values = np.array(levels).T
    heights = np.repeat(values[:-1] - rest, np.diff(starts).astype(int))
    peak = heights[np.abs(heights).argmax()]
    top = heights[heights * peak >= peak * peak / 2]
    # Ringing alternates from sample to sample, so these weights cancel it.
    height = np.average(top, weights=np.hanning(len(top)) ** 2) if len(top) > 2 else peak
    return Level(_halfway(rest, rest + height, levels), rest + round(float(height)))
