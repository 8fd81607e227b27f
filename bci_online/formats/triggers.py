"""Markers from the steps of a trigger channel."""

import numpy as np

from bci_online.ground.arrays import FloatArray
from bci_online.ground.markers import marker_text
from bci_online.ground.recording import Marker

_REST_TO_PULSE_RATIO = 4


class TriggerSteps:
    """Yields a marker at each change to a non-zero value, whatever the chunk sizes.

    The first value is never a marker, since its onset was not seen. Some ports rest at a level
    other than 0: the first level counts as that once the channel comes back to it from a short
    pulse, and until the channel shows a 0. Values that are not finite hold the level before them.
    """

    def __init__(self) -> None:
        self._level: float | None = None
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
            if self._level is None:
                self._level = self._first_level = float(levels[0])
            before = np.concatenate(([self._level], levels[:-1]))
            for position in positions[levels != before].tolist():
                level = float(values[position])
                if self._step_is_marker(level, self._n_samples + position):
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
