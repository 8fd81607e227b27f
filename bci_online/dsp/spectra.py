"""Trend removal, rate reduction and spectra."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from bci_online.core.arrays import FloatArray

ComplexArray = NDArray[np.complex128]
CACHED_VALUES = 65_536


def row_blocks(n_rows: int, n_columns: int) -> list[slice]:
    """Split a large array into a few rows at a time, so that work on them stays in the cache."""
    step = max(8, CACHED_VALUES // n_columns)
    return [slice(first, first + step) for first in range(0, n_rows, step)]


def trend(signal: FloatArray, n_samples: int) -> FloatArray:
    """Return each row's least-squares line, continued to `n_samples`."""
    basis = _line_basis(signal.shape[-1], n_samples)
    lines = (signal @ basis[:, : signal.shape[-1]].T) @ basis
    # A flat row must leave exact zeros, and not rounding errors.
    for row in np.flatnonzero(signal[:, 0] == signal[:, -1]).tolist():
        if (signal[row] == signal[row, 0]).all():
            lines[row] = signal[row, 0]
    return lines


def detrend_in_place(signal: FloatArray) -> FloatArray:
    """Subtract each row's least-squares line, and return the same array."""
    signal -= trend(signal, signal.shape[-1])
    return signal


@lru_cache(maxsize=8)
def _line_basis(n_fitted: int, n_samples: int) -> FloatArray:
    """Return a constant and a slope that are orthonormal over the first `n_fitted` samples."""
    basis = np.stack([np.ones(n_samples), np.arange(n_samples) - (n_fitted - 1) / 2])
    return basis / np.linalg.norm(basis[:, :n_fitted], axis=1, keepdims=True)


def decimation_factor(sfreq: float, lowest: float = 250.0) -> int:
    """Return the largest whole factor that leaves the rate at `lowest` or more."""
    return max(1, int(sfreq // lowest))


def decimate(signal: FloatArray, factor: int) -> FloatArray:
    """Lower the rate by cutting off the spectrum, which neither aliases nor delays."""
    if factor == 1:
        return signal
    n_out = signal.shape[-1] // factor
    spectrum = low_spectrum(signal[..., : n_out * factor], n_out * factor, n_out // 2 + 1)
    return np.fft.irfft(spectrum, n_out) / factor


def low_spectrum(
    signal: FloatArray, n_fft: int, n_bins: int, taper: FloatArray | None = None
) -> ComplexArray:
    """Return the first bins of each row's spectrum."""
    if signal.ndim > 1 and len(blocks := row_blocks(len(signal), n_fft)) > 1:
        parts = [low_spectrum(signal[rows], n_fft, n_bins, taper).copy() for rows in blocks]
        return np.concatenate(parts)
    return np.fft.rfft(signal if taper is None else signal * taper, n_fft)[..., :n_bins]


def stft_power(signal: FloatArray, n_window: int, n_step: int, n_fft: int) -> FloatArray:
    """Return the power in Hamming windows, with shape (..., frequencies, times)."""
    n_window = min(n_window, signal.shape[-1])
    frames = sliding_window_view(signal, n_window, axis=-1)[..., ::n_step, :]
    return power(np.fft.rfft(frames * np.hamming(n_window), max(n_fft, n_window))).swapaxes(-1, -2)


def power(spectrum: ComplexArray) -> FloatArray:
    return spectrum.real**2 + spectrum.imag**2


def band_rms(signal: FloatArray, sfreq: float, bands: list[tuple[float, float]]) -> FloatArray:
    """Return each row's RMS amplitude in each band, with shape (bands, rows)."""
    n_samples = signal.shape[-1]
    taper = np.hanning(n_samples)
    frequencies = np.fft.rfftfreq(n_samples, 1 / sfreq)
    frequencies = frequencies[frequencies <= max(high for _, high in bands)]
    spectrum = low_spectrum(signal, n_samples, len(frequencies), taper)
    density = power(spectrum) * 2 / (n_samples * (taper @ taper))
    inside = np.array([(frequencies >= low) & (frequencies <= high) for low, high in bands])
    return np.sqrt(inside @ density.T)
