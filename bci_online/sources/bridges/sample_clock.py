"""Stamps for a device that sends none."""

from collections import deque

import numpy as np

from bci_online.core.arrays import FloatArray

_MEMORY_SECONDS = 1.0
_MOST_SLEW = 0.01
_LOSS_SECONDS = 0.25


class SampleClock:
    """Spaces samples evenly, and steers their stamps towards the earliest arrivals.

    Transport only ever delays a block, so the least recent lag is the best estimate of the
    clock's error. A block that is merely late makes no gap; a lag that stays is a loss.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last: float | None = None
        self._last_arrival = 0.0
        self._interrupted = False
        self._correction = 0.0
        self._lags: deque[tuple[float, float]] = deque()

    def interrupt(self) -> None:
        """Note that samples were lost, so that the next stamps show the gap."""
        self._interrupted = True

    def stamp(self, n_samples: int, arrival: float) -> FloatArray:
        """Return the stamps of a block whose last sample came at `arrival`."""
        span = n_samples / self._sfreq
        if self._last is None:
            start, end = arrival - span, arrival
        elif self._interrupted:
            lead = max(self._last - self._last_arrival, 0.0)
            start = max(arrival + lead - span, self._last + 1 / self._sfreq)
            end = start + span
            self._lags.clear()
        else:
            jump, slew = self._steer(arrival - self._last - span, span, arrival)
            start = self._last + jump
            end = start + span + slew
        self._last, self._last_arrival, self._interrupted = end, arrival, False
        return np.linspace(start, end, n_samples + 1)[1:]

    def _steer(self, lag: float, span: float, arrival: float) -> tuple[float, float]:
        # Lags are kept as they would be with no steering, so that old ones stay comparable.
        self._lags.append((arrival, lag + self._correction))
        while len(self._lags) > 1 and self._lags[1][0] <= arrival - _MEMORY_SECONDS:
            self._lags.popleft()
        error = min(lag for _, lag in self._lags) - self._correction
        is_loss = error > _LOSS_SECONDS and arrival - self._lags[0][0] >= _MEMORY_SECONDS
        jump = error if is_loss else 0.0
        slew = float(np.clip(error - jump, -_MOST_SLEW * span, _MOST_SLEW * span))
        self._correction += jump + slew
        return jump, slew
