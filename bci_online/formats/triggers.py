"""Markers from the steps of a trigger channel."""

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker

_REST_TO_PULSE_RATIO = 4
_WORD, _BYTE = 2**16, 2**8
_GDF_TRIAL_START, _OPENVIBE_LABEL_0 = 0x300, 0x8100


class RestingLevel:
    """Takes off the bits that a port keeps set beside the code, as BioSemi and Neuroscan do."""

    def __init__(self, first: float) -> None:
        self._is_wide = first >= _WORD or first <= -_BYTE
        self._rest = first % _WORD if self._is_wide else first
        lowest_bit = int(self._rest) & -int(self._rest)
        self._reach = 0
        if self._is_wide or self._rest >= 0xF000:
            self._reach = _WORD
        elif lowest_bit >= 64 and self._rest not in (_GDF_TRIAL_START, _OPENVIBE_LABEL_0):
            self._reach = lowest_bit

    def code(self, level: float) -> float:
        if not self._reach:
            return level
        level = level % _WORD if self._is_wide else level
        began_in_a_pulse = 0 < self._rest - level <= self._rest % _BYTE < _BYTE - 1
        if began_in_a_pulse or level == 0:
            self._rest = level
        return level - self._rest if 0 <= level - self._rest < self._reach else level


class TriggerSteps:
    """Yields a marker at each change to a non-zero value, whatever the chunk sizes.

    The first value is never a marker, since its onset was not seen. Some ports rest at a level
    other than 0: the first level counts as that once the channel comes back to it from a short
    pulse, and until the channel shows a 0. A level that is no code but a port's idle bits is taken
    off at once. Values that are not finite hold the level before them.
    """

    def __init__(self) -> None:
        self._resting: RestingLevel | None = None
        self._stored = self._level = 0.0
        self._first_level: float | None = None
        self._rests_at_first_level = False
        self._n_samples = 0
        self._arrived = 0
        self._left = 0

    def feed(self, values: FloatArray, stamps: FloatArray) -> list[Marker]:
        """Take the channel's next samples with their times."""
        positions = np.flatnonzero(np.isfinite(values))
        levels = values[positions]
        markers = []
        if len(levels):
            if self._resting is None:
                self._stored = float(levels[0])
                self._resting = RestingLevel(self._stored)
                self._level = self._first_level = self._resting.code(self._stored)
            before = np.concatenate(([self._stored], levels[:-1]))
            self._stored = float(levels[-1])
            for position in positions[levels != before].tolist():
                level = self._resting.code(float(values[position]))
                if level != self._level and self._step_is_marker(level, self._n_samples + position):
                    markers.append(Marker(float(stamps[position]), marker_text(level)))
                self._level = level
        self._n_samples += len(values)
        return markers

    def _step_is_marker(self, level: float, sample: int) -> bool:
        if level == 0:
            self._first_level = None
            return False
        if level != self._first_level:
            if self._level == self._first_level:
                self._left = sample
            return True
        rest, pulse = self._left - self._arrived, sample - self._left
        self._rests_at_first_level |= rest >= _REST_TO_PULSE_RATIO * pulse
        self._arrived = sample
        return not self._rests_at_first_level
