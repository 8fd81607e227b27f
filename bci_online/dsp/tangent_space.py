"""The way from an epoch to a tangent space: a filter bank, covariances, and maps to vectors.

`riemann` and the detector of intents both go this way, each with bands of its own.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.spd import identity, logm, to_vectors
from bci_online.dsp.spectra import ComplexArray, low_spectrum

TAPER_SECONDS = 0.1
POLE = 0.5


class Spectrum(NamedTuple):
    """The (channels, bins) that the bands need, from an epoch of `n_samples`."""

    values: ComplexArray
    n_samples: int


class SpectralLayout(NamedTuple):
    taper: FloatArray
    n_fft: int
    n_bins: int
    bins: IntArray
    gains: FloatArray
    """With `bins`, (bands, points): each band's stretch of the spectrum."""


class SpectralBank(NamedTuple):
    """A zero-phase filter bank that works on the spectrum, so its cost hardly grows with rate."""

    sfreq: float
    bands: tuple[Band, ...]
    widest_skirt: float
    """In Hz. Each band has half its power at its edges, in the middle of the skirts."""
    padding: float = 0.0
    """Seconds of silence after the epoch, so that an envelope does not wrap round."""

    def layout(self, n_samples: int) -> SpectralLayout:
        return _layout(self, n_samples)

    def spectrum(self, epoch: FloatArray) -> Spectrum:
        """The taper keeps mains hum out of the bands."""
        n_samples = epoch.shape[1]
        layout = self.layout(n_samples)
        values = low_spectrum(epoch, layout.n_fft, layout.n_bins, layout.taper)
        return Spectrum(values * n_samples**-0.5, n_samples)

    def passed(self, spectrum: Spectrum) -> ComplexArray:
        """Return each band's part of the spectrum, as (rows, bands, points)."""
        layout = self.layout(spectrum.n_samples)
        return spectrum.values.take(layout.bins, axis=1) * layout.gains

    def covariances(self, spectrum: Spectrum) -> FloatArray:
        """Return (bands, rows, rows), on a scale that does not depend on the epoch's length."""
        parts = self.passed(spectrum).view(np.float64).swapaxes(0, 1)
        return parts @ parts.mT / spectrum.n_samples


def log_map(whitened: FloatArray, floor: FloatArray | float) -> FloatArray:
    """Return the tangent vectors at the identity, with `floor` added to every eigenvalue."""
    return to_vectors(logm(whitened + floor * identity(whitened.shape[-1])))


def bounded_map(whitened: FloatArray) -> FloatArray:
    """As `log_map` near the identity, but an eigenvalue x becomes 1.5 (x - 1) / (x + 0.5).

    That lies between -3 and 1.5, so neither a burst nor a direction with too few samples stands
    out. It needs one inverse, which takes a sixth of the time of eigenvectors.
    """
    unit = identity(whitened.shape[-1])
    return (1 + POLE) * to_vectors(unit - (1 + POLE) * np.linalg.inv(whitened + POLE * unit))


@lru_cache(maxsize=128)
def _layout(bank: SpectralBank, n_samples: int) -> SpectralLayout:
    from_edge = np.minimum(np.arange(n_samples), np.arange(n_samples)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(1, from_edge / (TAPER_SECONDS * bank.sfreq))) ** 2
    n_fft = n_samples
    if bank.padding:
        n_fft = 64 * -(-(n_samples + round(bank.padding * bank.sfreq)) // 64)
    hertz = bank.sfreq / n_fft
    low, high = np.array(bank.bands).T[:, :, None]
    skirt = np.minimum(high - low, bank.widest_skirt)
    n_points = 16 * int((high - low + skirt).max() / hertz / 16 + 1)
    bins = np.ceil((low - skirt / 2) / hertz).astype(np.int64) + np.arange(n_points)
    inside = np.minimum(bins * hertz - low, high - bins * hertz) / skirt + 0.5
    gains = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) * (bins <= n_fft // 2)
    bins = np.where(gains > 0, bins, 0)
    return SpectralLayout(taper, n_fft, int(bins.max()) + 1, bins, gains)
