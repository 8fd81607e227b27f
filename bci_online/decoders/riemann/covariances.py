"""From an epoch to its covariances in each band and each slice of time."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.band_power import band_covariance
from bci_online.dsp.spd import identity, mean_eigenvalue
from bci_online.dsp.spectra import ComplexArray, low_spectrum, power

# Narrow around the mu rhythm, whose reactive part differs from person to person.
BANDS: tuple[Band, ...] = (
    (6.0, 10.0),
    (8.5, 11.5),
    (10.0, 13.0),
    (11.5, 14.5),
    (13.0, 18.0),
    (16.0, 22.0),
    (20.0, 26.0),
    (23.5, 30.5),
    (28.5, 37.5),
)
WIDEST_SKIRT_HZ = 4.0
TAPER_SECONDS = 0.1
PADDING_SECONDS = 0.5
BURST_DAMPING = 0.5
POOLING = 0.3
SHORTEST_SLICE_SECONDS = 0.55
MOST_SLICES = 6
ENTRIES_PER_BAND = 120
NULL_POWER = 1e-9
TINY = 1e-60


class Spectrum(NamedTuple):
    """The (channels, bins) that the bands need, from an epoch of `n_samples`."""

    values: ComplexArray
    n_samples: int


class _Bank(NamedTuple):
    taper: FloatArray
    n_fft: int
    n_bins: int
    bins: IntArray
    gains: FloatArray
    """With `bins`, (bands, points): each band's stretch of the spectrum."""


class BandCovariances:
    """A zero-phase filter bank that works on the spectrum, so its cost hardly grows with rate."""

    def __init__(self, sfreq: float, bands: tuple[Band, ...]) -> None:
        self._sfreq, self._bands = sfreq, bands

    def spectrum(self, epoch: FloatArray) -> Spectrum:
        bank = _bank(epoch.shape[1], self._sfreq, self._bands)
        values = low_spectrum(epoch, bank.n_fft, bank.n_bins, bank.taper)
        return Spectrum(values * epoch.shape[1] ** -0.5, epoch.shape[1])

    def covariances(self, spectrum: Spectrum, basis: FloatArray, n_slices: int) -> FloatArray:
        """Return (bands, slices, components, components), for a (channels, components) basis."""
        components = (basis.T @ spectrum.values.view(np.float64)).view(np.complex128)
        envelopes = self.envelopes(Spectrum(components, spectrum.n_samples))
        return self.covariances_of(envelopes, spectrum.n_samples, n_slices)

    def envelopes(self, spectrum: Spectrum) -> ComplexArray:
        """Return each row's complex amplitude over time, as (rows, bands, points)."""
        bank = _bank(spectrum.n_samples, self._sfreq, self._bands)
        return np.fft.ifft(spectrum.values.take(bank.bins, axis=1) * bank.gains)

    def covariances_of(self, envelopes: ComplexArray, n_samples: int, n_slices: int) -> FloatArray:
        bank = _bank(n_samples, self._sfreq, self._bands)
        n_points = bank.bins.shape[1]
        # Loud moments count for less, so that one burst does not decide a whole trial.
        loudness = power(envelopes).sum(axis=0)[:, None]
        usual = loudness.sum(axis=2, keepdims=True) / n_points + TINY
        damping = (loudness / usual + 0.5) ** -BURST_DAMPING
        weights = np.sqrt(damping * _slices(n_slices, n_points, n_samples / bank.n_fft))
        by_band = envelopes.view(np.float64).swapaxes(0, 1)[:, None]
        parts = np.multiply(by_band, weights.repeat(2, axis=2)[:, :, None], order="C")
        matrices = parts @ parts.mT
        floor = NULL_POWER * mean_eigenvalue(matrices) + TINY
        return matrices + floor * identity(len(envelopes))

    def totals(self, sessions: Sequence[Sequence[Spectrum]]) -> FloatArray:
        """Return one covariance of the channels for each session."""
        return np.array([reduce(np.add, map(self._balanced, own)) for own in sessions])

    def _balanced(self, spectrum: Spectrum) -> FloatArray:
        """Return a covariance of the channels in which every band has the same power."""
        bank = _bank(spectrum.n_samples, self._sfreq, self._bands)
        passed = bank.gains**2
        band_power = (power(spectrum.values).sum(axis=0)[bank.bins] * passed).sum(axis=1)
        gain = np.bincount(bank.bins.flat, (passed / (band_power[:, None] + TINY)).flat)
        return band_covariance(spectrum.values, gain.astype(np.float64))


def is_null(eigenvalues: FloatArray) -> BoolArray:
    """Tell which of a covariance's ascending eigenvalues hold only rounding; never the last."""
    return eigenvalues < min(eigenvalues[-1], 10 * NULL_POWER * abs(eigenvalues.mean()))


def null_directions(covariance: FloatArray) -> FloatArray | None:
    """Return the directions that hold only rounding, as columns, if there are any."""
    # Nearly always there are none, which Cholesky shows at a fraction of the cost of eigenvectors.
    least = 10 * NULL_POWER * covariance.trace() / len(covariance)
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(covariance - least * identity(len(covariance)))
        return None
    values, vectors = np.linalg.eigh(covariance)
    return vectors[:, null] if (null := is_null(values)).any() else None


def slice_count(n_components: int, seconds: float) -> int:
    """Few channels leave room to tell when things happen; many use it up on where."""
    n_entries = n_components * (n_components + 1) // 2
    fitting = int(seconds / SHORTEST_SLICE_SECONDS)
    return max(1, min(MOST_SLICES, fitting, ENTRIES_PER_BAND // n_entries))


@lru_cache(maxsize=128)
def _bank(n_samples: int, sfreq: float, bands: tuple[Band, ...]) -> _Bank:
    """Each band has half its power at its edges. The taper keeps mains hum out of the bands."""
    from_edge = np.minimum(np.arange(n_samples), np.arange(n_samples)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(1, from_edge / (TAPER_SECONDS * sfreq))) ** 2
    n_fft = 64 * -(-(n_samples + round(PADDING_SECONDS * sfreq)) // 64)
    hertz = sfreq / n_fft
    low, high = np.array(bands).T[:, :, None]
    skirt = np.minimum(high - low, WIDEST_SKIRT_HZ)
    n_points = 16 * int((high - low + skirt).max() / hertz / 16 + 1)
    bins = np.ceil((low - skirt / 2) / hertz).astype(np.int64) + np.arange(n_points)
    inside = np.minimum(bins * hertz - low, high - bins * hertz) / skirt + 0.5
    gains = np.sin(np.pi / 2 * np.clip(inside, 0, 1)) * (bins <= n_fft // 2)
    bins = np.where(gains > 0, bins, 0)
    return _Bank(taper, n_fft, int(bins.max()) + 1, bins, gains)


@lru_cache(maxsize=128)
def _slices(n_slices: int, n_points: int, filled: float) -> FloatArray:
    """Return overlapping triangles over the epoch; each also gets a share of the whole."""
    times = np.arange(n_points) / n_points / filled
    centres = (np.arange(n_slices) + 0.5) / n_slices
    triangles = np.array([np.interp(times, centres, peak) for peak in np.eye(n_slices)])
    triangles *= times <= 1
    triangles /= triangles.sum(axis=1, keepdims=True)
    return (1 - POOLING) * triangles + POOLING * triangles.mean(axis=0)
