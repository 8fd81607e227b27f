"""Variance and covariance of a band-passed epoch, computed from its spectrum.

By Parseval's theorem these equal the sums over the filter's whole response to the epoch. The
filter's delay therefore costs nothing, and no sample from outside the epoch is needed.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.coefficient_decimation import band_taps, realised_band
from bci_online.dsp.spectra import ComplexArray, low_spectrum, power

FilterKind = Literal["cd", "butterworth"]

# Longer than any filter here, so that the convolution does not wrap round.
PADDING_SECONDS = 4.0
BUTTERWORTH_ORDER = 4
KEPT_GAINS = 1024


class Grid(NamedTuple):
    """The first `n_bins` frequencies of an `n_fft`-point transform."""

    sfreq: float
    n_fft: int
    n_bins: int

    @property
    def frequencies(self) -> FloatArray:
        return np.arange(self.n_bins, dtype=np.float64) * (self.sfreq / self.n_fft)


@lru_cache(maxsize=64)
def grid_for(n_samples: int, sfreq: float, highest: float) -> Grid:
    """Return a grid up to `highest` Hz on which epochs of this length can be filtered."""
    # A multiple of 256 is quick, and unlike scipy's choice it cannot change between versions.
    n_fft = 256 * -(-(n_samples + round(PADDING_SECONDS * sfreq)) // 256)
    return Grid(sfreq, n_fft, min(int(highest * n_fft / sfreq), n_fft // 2) + 1)


def spectrum_on(signal: FloatArray, grid: Grid) -> ComplexArray:
    """Return the spectrum, scaled so that its power sums to the signal's mean square."""
    scale = math.sqrt(2 / (grid.n_fft * signal.shape[-1]))
    return low_spectrum(signal, grid.n_fft, grid.n_bins) * scale


@lru_cache(maxsize=KEPT_GAINS)
def power_gain(band: Band, grid: Grid, kind: FilterKind = "cd") -> FloatArray:
    """Return the squared response of a band's filter."""
    if kind == "cd":
        return power(np.fft.rfft(band_taps(band, grid.sfreq), grid.n_fft)[: grid.n_bins])
    low, high = np.tan(np.pi * np.array(band) / grid.sfreq)
    warped = np.tan(np.pi * np.clip(grid.frequencies / grid.sfreq, 1e-9, 0.5 - 1e-9))
    return 1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** (2 * BUTTERWORTH_ORDER))


@lru_cache(maxsize=64)
def power_gains(bands: tuple[Band, ...], grid: Grid, kind: FilterKind) -> FloatArray:
    """Return `power_gain` of several bands, with shape (bands, bins)."""
    return np.array([power_gain(band, grid, kind) for band in bands])


def passed_bands(bands: list[Band], sfreq: float, kind: FilterKind) -> list[Band]:
    """Return where the filters for these bands really lie."""
    return [realised_band(band, sfreq) for band in bands] if kind == "cd" else bands


def band_covariance(spectrum: ComplexArray, gain: FloatArray) -> FloatArray:
    """Return (..., channels, channels) from a spectrum of shape (..., channels, bins)."""
    parts = np.ascontiguousarray(spectrum * np.sqrt(gain)).view(np.float64)
    return parts @ parts.swapaxes(-1, -2)
