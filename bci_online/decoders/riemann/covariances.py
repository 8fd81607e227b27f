"""From an epoch to its covariances in each band and each slice of time."""

from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, reduce

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.spd import identity, mean_eigenvalue
from bci_online.dsp.spectra import ComplexArray
from bci_online.dsp.tangent_space import SpectralBank, Spectrum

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
PADDING_SECONDS = 0.5
BURST_DAMPING = 0.5
POOLING = 0.3
SHORTEST_SLICE_SECONDS = 0.55
MOST_SLICES = 6
NULL_POWER = 1e-9
TINY = 1e-60


class BandCovariances:
    """Covariances from the bands' envelopes, so that moments and slices can be weighted."""

    def __init__(self, sfreq: float, bands: tuple[Band, ...]) -> None:
        self._bank = SpectralBank(sfreq, bands, WIDEST_SKIRT_HZ, PADDING_SECONDS)

    def spectrum(self, epoch: FloatArray) -> Spectrum:
        return self._bank.spectrum(epoch)

    def covariances(self, spectrum: Spectrum, basis: FloatArray, n_slices: int) -> FloatArray:
        """Return (bands, slices, components, components), for a (channels, components) basis."""
        components = (basis.T @ spectrum.values.view(np.float64)).view(np.complex128)
        envelopes = self.envelopes(Spectrum(components, spectrum.n_samples))
        return self.covariances_of(envelopes, spectrum.n_samples, n_slices)

    def envelopes(self, spectrum: Spectrum) -> ComplexArray:
        """Return each row's complex amplitude over time, as (rows, bands, points)."""
        return np.fft.ifft(self._bank.passed(spectrum))

    def covariances_of(self, envelopes: ComplexArray, n_samples: int, n_slices: int) -> FloatArray:
        parts, n_points = envelopes.view(np.float64), envelopes.shape[2]
        squares = np.einsum("rbp,rbp->bp", parts, parts)[:, None]
        # Loud moments count for less, so that one burst does not decide a whole trial.
        loudness = squares[..., ::2] + squares[..., 1::2]
        usual = np.add.reduce(loudness, 2, keepdims=True) / n_points + TINY
        damping = (loudness / usual + 0.5) ** -BURST_DAMPING
        slices = _slices(n_slices, n_points, n_samples / self._bank.layout(n_samples).n_fft)
        by_band = parts.swapaxes(0, 1)[:, None]
        matrices = (by_band * (damping * slices).repeat(2, axis=2)[:, :, None]) @ by_band.mT
        return matrices + (NULL_POWER * mean_eigenvalue(matrices) + TINY) * identity(len(parts))

    def totals(self, sessions: Sequence[Sequence[Spectrum]]) -> FloatArray:
        """Return one covariance of the channels for each session."""
        return np.array([reduce(np.add, map(self._balanced, own)) for own in sessions])

    def _balanced(self, spectrum: Spectrum) -> FloatArray:
        """Return a covariance of the channels in which every band has the same power."""
        by_band = self._bank.covariances(spectrum)
        return (by_band / (mean_eigenvalue(by_band) + TINY)).sum(axis=0)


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


def slice_count(n_components: int, seconds: float, entries_per_band: int) -> int:
    """Few channels leave room to tell when things happen; many use it up on where."""
    n_entries = n_components * (n_components + 1) // 2
    fitting = int(seconds / SHORTEST_SLICE_SECONDS)
    return max(1, min(MOST_SLICES, fitting, entries_per_band // n_entries))


@lru_cache(maxsize=128)
def _slices(n_slices: int, n_points: int, filled: float) -> FloatArray:
    """Return overlapping triangles over the epoch; each also gets a share of the whole."""
    times = np.arange(n_points) / n_points / filled
    centres = (np.arange(n_slices) + 0.5) / n_slices
    triangles = np.array([np.interp(times, centres, peak) for peak in np.eye(n_slices)])
    triangles *= times <= 1
    triangles /= triangles.sum(axis=1, keepdims=True)
    return (1 - POOLING) * triangles + POOLING * triangles.mean(axis=0)
