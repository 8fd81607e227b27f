"""Splits a window into the four bands in which its signal is judged and repaired.

The cosine transform mirrors a window at its ends, so it needs no taper and loses no sample.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.dsp.spectra import decimation_factor

SLOW, MU, BETA, FAST = range(4)
EDGES_HZ = (1.5, 7.0, 14.0, 23.0, 43.0)
N_BANDS = len(EDGES_HZ) - 1
WIDTHS_HZ = np.diff(EDGES_HZ)
TINY = 1e-200
CROSSOVER_HZ = 2.0
THIN_SFREQ = 96.0
LOWEST_AVERAGED_SFREQ = 400.0
FRAME_SECONDS = 0.125


def transform(signal: FloatArray) -> FloatArray:
    return fft.dct(signal, norm="ortho")


def restore(coefficients: FloatArray) -> FloatArray:
    return fft.idct(coefficients, norm="ortho")


def resampled(signal: FloatArray, n_samples: int) -> FloatArray:
    """Return the same stretch of time in `n_samples`, using no sample from outside it."""
    if n_samples == signal.shape[1]:
        return signal
    coefficients = transform(signal) * np.sqrt(n_samples / signal.shape[1])
    return fft.idct(coefficients, n=n_samples, norm="ortho")


def frequencies(n_samples: int, sfreq: float) -> FloatArray:
    """Return the frequency of each coefficient."""
    return np.arange(n_samples, dtype=np.float64) * (sfreq / 2 / n_samples)


@lru_cache(maxsize=64)
def gains(n_samples: int, sfreq: float, *, whole: bool = False) -> FloatArray:
    """Return (bands, coefficients); if `whole`, the outer bands reach so far that all sum to 1."""
    beyond = (frequencies(n_samples, sfreq) - np.array(EDGES_HZ)[:, None]) / CROSSOVER_HZ
    above = 0.5 + 0.5 * np.sin(np.pi * np.clip(beyond, -0.5, 0.5))
    if whole:
        above[0], above[-1] = 1, 0
    return above[:-1] - above[1:]


def split(epoch: FloatArray, sfreq: float) -> FloatArray:
    """Return (bands, channels, frames, samples) at a low rate, in the epoch's unit."""
    if (factor := decimation_factor(sfreq, LOWEST_AVERAGED_SFREQ)) > 1:
        # At such rates the transform would outlast a window's tail, and delay its score.
        blocks = epoch[:, epoch.shape[1] % factor :].reshape(len(epoch), -1, factor)
        epoch, sfreq = blocks @ np.full(factor, 1 / factor), sfreq / factor
    n_samples = epoch.shape[1]
    per_frame = round(THIN_SFREQ * FRAME_SECONDS)
    n_thin = per_frame * round(n_samples / sfreq / FRAME_SECONDS)
    kept = slice(min(n_thin, n_samples))
    passed = gains(n_samples, sfreq)[:, None, kept] * np.sqrt(n_thin / n_samples)
    thin = fft.idct(transform(epoch)[:, kept] * passed, n=n_thin, norm="ortho")
    return thin.reshape(N_BANDS, len(epoch), -1, per_frame)


def covariances(parts: FloatArray) -> FloatArray:
    """Return (bands, channels, channels) from a `split`."""
    flat = parts.reshape(*parts.shape[:2], -1)
    return flat @ flat.mT / flat.shape[-1]


def correlations(covariances: FloatArray) -> FloatArray:
    """Return (bands, pairs) less their mean, under an average reference so that none matters."""
    own = centred(covariances)
    sizes = np.sqrt(np.maximum(own.diagonal(axis1=1, axis2=2), np.finfo(float).tiny))
    values = of_pairs(own / sizes[:, :, None] / sizes[:, None])
    return values - values.mean(axis=1, keepdims=True)


def centred(covariances: FloatArray) -> FloatArray:
    """Return them as under an average reference."""
    rows = covariances - covariances.mean(axis=1, keepdims=True)
    return rows - rows.mean(axis=2, keepdims=True)


def of_pairs(matrices: FloatArray) -> FloatArray:
    """Return (bands, pairs) from (bands, channels, channels)."""
    rows, columns = pairs(matrices.shape[1])
    return matrices[:, rows, columns]


@lru_cache(maxsize=16)
def pairs(n_channels: int) -> tuple[IntArray, ...]:
    return np.triu_indices(n_channels, 1)


@lru_cache(maxsize=16)
def hann(n_samples: int) -> FloatArray:
    return np.hanning(n_samples)


def across_bands(values: FloatArray) -> FloatArray:
    """Return the geometric mean over mu, beta and the fast band, which are the first axis."""
    return np.cbrt(values[MU]) * np.cbrt(values[BETA]) * np.cbrt(values[FAST])


def frame_power(parts: FloatArray) -> FloatArray:
    """Return the mean square in each frame."""
    return np.einsum("...s,...s->...", parts, parts) / parts.shape[-1]


def mixed(matrices: FloatArray, parts: FloatArray) -> FloatArray:
    """Apply one matrix across the channels of each band of a `split`."""
    flat = matrices @ parts.reshape(*parts.shape[:2], -1)
    return flat.reshape(*flat.shape[:2], *parts.shape[2:])


def quantile(values: FloatArray, share: float = 0.5) -> FloatArray:
    """Return a quantile along the last axis; `np.quantile` is slow on few values."""
    return np.sort(values, axis=-1)[..., int(share * (values.shape[-1] - 1) + 0.49)]
