"""Detrends and measures most of a window before its last samples have come."""

from collections.abc import Callable

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.dsp.spectra import row_blocks, trend

TAIL_SECONDS = 0.1
LARGE_WINDOW_VALUES = 1_000_000


def prefix_length(
    n_samples: int, sfreq: float, n_channels: int = 1, rules: Rules = CURRENT_RULES
) -> int:
    """Conditioning a large prefix takes longer, so it begins sooner."""
    is_large = n_channels * n_samples > LARGE_WINDOW_VALUES and rules.longer_tail_if_large
    return n_samples - max(1, round(TAIL_SECONDS * (1 + is_large) * sfreq))


def swings(epoch: FloatArray) -> FloatArray:
    """Return (2, channels): each one's range, and its largest step between two samples."""
    highest, lowest, step = _extremes(epoch)
    return np.array([highest - lowest, step])


class PartialWindow:
    """The line is fitted to the prefix alone, so the tail needs only to be subtracted from it."""

    @np.errstate(invalid="ignore", over="ignore")
    def __init__(
        self,
        prefix_of: Callable[[slice], FloatArray],
        n_channels: int,
        n_prefix: int,
        n_samples: int,
    ) -> None:
        """`prefix_of` gives the prefix of some of the channels."""
        self._n_prefix, self.n_samples = n_prefix, n_samples
        self.is_sound: bool | None = None
        """Whether conditioning found nothing to repair in the prefix; None until it has looked."""
        self.hum_lines: tuple[float, ...] = ()
        self._epoch, extremes = np.empty((n_channels, n_samples)), np.empty((3, n_channels))
        for rows in row_blocks(n_channels, n_samples):
            prefix = prefix_of(rows)
            block = trend(prefix, n_samples)
            so_far = block[:, :n_prefix]
            extremes[:, rows] = _extremes(np.subtract(prefix, so_far, out=so_far))
            self._epoch[rows] = block
        self._highest, self._lowest, self._step = extremes

    @classmethod
    def of(cls, raw: FloatArray, sfreq: float) -> "PartialWindow":
        """Begin on a window that is already whole."""
        n_prefix = prefix_length(raw.shape[1], sfreq)
        return cls(lambda rows: raw[rows, :n_prefix], len(raw), n_prefix, raw.shape[1])

    @np.errstate(invalid="ignore", over="ignore")
    def subtract(self, signal: FloatArray) -> None:
        """Take a whole window's signal off the prefix now, and off the tail when that comes."""
        self._epoch[:, : self._n_prefix] -= signal[:, : self._n_prefix]
        self._epoch[:, self._n_prefix :] += signal[:, self._n_prefix :]
        self._highest, self._lowest, self._step = _extremes(self.prefix)

    @property
    def prefix(self) -> FloatArray:
        return self._epoch[:, : self._n_prefix]

    @property
    @np.errstate(invalid="ignore", over="ignore")
    def prefix_swings(self) -> FloatArray:
        return np.array([self._highest - self._lowest, self._step])

    @np.errstate(invalid="ignore", over="ignore")
    def finish(self, tail: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the epoch and its `swings`; a value that is not finite spoils its channel's."""
        rest = self._epoch[:, self._n_prefix :]
        np.subtract(tail, rest, out=rest)
        highest, lowest, step = _extremes(self._epoch[:, self._n_prefix - 1 :])
        ranges = np.maximum(highest, self._highest) - np.minimum(lowest, self._lowest)
        return self._epoch, np.array([ranges, np.maximum(step, self._step)])


def detrended(raw: FloatArray, sfreq: float) -> tuple[FloatArray, FloatArray]:
    """Do both at once, for a window that is already whole."""
    partial_window = PartialWindow.of(raw, sfreq)
    return partial_window.finish(raw[:, partial_window.prefix.shape[1] :])


def _extremes(signal: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    steps = signal[:, 1:] - signal[:, :-1]
    return signal.max(axis=1), signal.min(axis=1), np.abs(steps, out=steps).max(axis=1)
