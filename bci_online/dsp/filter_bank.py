"""An epoch's covariance in each band of a filter bank, and the Chebyshev bank of FBCSP."""

from functools import lru_cache

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.band_power import Grid, band_covariance
from bci_online.dsp.spectra import ComplexArray

CHEBYSHEV_ORDER = 4
CHEBYSHEV_STOP_DB = 40.0


@lru_cache(maxsize=256)
def chebyshev_gain(band: Band, grid: Grid) -> FloatArray:
    """Return the squared response of a Chebyshev II band-pass that is 3 dB down at the edges."""
    low, high = np.tan(np.pi * np.array(band) / grid.sfreq)
    warped = np.tan(np.pi * np.clip(grid.frequencies / grid.sfreq, 1e-9, 0.5 - 1e-9))
    distance = np.maximum(np.abs(warped**2 - low * high) / (warped * (high - low)), 1e-9)
    depth = np.sqrt(10 ** (CHEBYSHEV_STOP_DB / 10) - 1)
    stop_edge = np.cosh(np.arccosh(depth) / CHEBYSHEV_ORDER)
    ripple = np.polynomial.Chebyshev.basis(CHEBYSHEV_ORDER)(stop_edge / distance) ** 2
    return ripple / (ripple + depth**2)


def packed_covariances(spectrum: ComplexArray, gains: list[FloatArray]) -> FloatArray:
    """Return (bands, pairs of channels): only the upper triangles, which halves their memory."""
    rows, columns = _triangle(len(spectrum))
    return np.array([band_covariance(spectrum, gain)[rows, columns] for gain in gains])


def unpacked(packed: FloatArray) -> FloatArray:
    """Return (..., channels, channels) from upper triangles."""
    n_channels = int(np.sqrt(2 * packed.shape[-1]))
    rows, columns = _triangle(n_channels)
    whole = np.empty((*packed.shape[:-1], n_channels, n_channels))
    whole[..., rows, columns] = whole[..., columns, rows] = packed
    return whole


def variances(packed: FloatArray, filters: FloatArray) -> FloatArray:
    """Return (..., filters): the variance that each of (filters, channels) lets through."""
    rows, columns = _triangle(filters.shape[-1])
    products = filters[:, rows] * filters[:, columns] * np.where(rows == columns, 1, 2)
    return packed @ products.T


@lru_cache(maxsize=8)
def _triangle(n_channels: int) -> tuple[np.ndarray, ...]:
    return np.triu_indices(n_channels)
