"""Keeps out the windows that conditioning lets through, but that must not count as evidence."""

import math

import numpy as np

from bci_online.engine.conditioning.epoch_checks import CheckedEpoch

BAD_CHANNEL_SECONDS = 15.0
LASTING = 0.5
ALPHA_SECONDS = 1.0


class ChannelGate:
    """A channel that goes bad or comes back can look like imagery, until that has lasted 10 s.

    So can a change of the whole set-up, which counts as one more channel.
    """

    def __init__(self, n_channels: int, step: float) -> None:
        self._shares, self._rate = np.zeros(n_channels + 1), step / BAD_CHANNEL_SECONDS
        self._lasting = np.zeros(n_channels + 1, dtype=bool)
        self.has_changed = False
        """Whether the last window changed which channels count as bad for good."""

    def passes(self, window: CheckedEpoch | None) -> bool:
        self.has_changed = False
        if window is None or window.untrusted:
            return False
        bad = np.zeros(len(self._shares), dtype=bool)
        bad[list(window.bad)], bad[-1] = True, window.is_unusual
        self._shares += self._rate * (bad - self._shares)
        lasting = self._shares > LASTING
        self.has_changed, self._lasting = bool((lasting != self._lasting).any()), lasting
        return not (bad != lasting).any()


class AlphaGate:
    """Closed eyes raise the alpha rhythm above all that the calibration saw."""

    def __init__(self, limit: float, step: float) -> None:
        self._limit, self._share = limit, 1 - math.exp(-step / ALPHA_SECONDS)
        self._smoothed: float | None = None

    def passes(self, alpha: float) -> bool:
        before = alpha if self._smoothed is None else self._smoothed
        self._smoothed = before + self._share * (alpha - before)
        return max(alpha, self._smoothed) <= self._limit
