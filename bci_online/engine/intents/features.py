"""A window's covariance in each band, as a vector in the tangent space at the calibration's."""

from collections.abc import Sequence

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.spd import identity, mean_eigenvalue, powm, to_vectors
from bci_online.dsp.tangent_space import SpectralBank, log_map

BANDS: tuple[Band, ...] = (
    *((6.0, 10.0), (8.5, 11.5), (10.5, 14.0), (13.0, 18.0)),
    *((17.0, 23.0), (22.0, 28.0), (27.0, 36.0)),
)
ALPHA_BANDS, BETA_BANDS = slice(1, 3), slice(4, None)
SKIRT_HZ = 3.0
MOST_COMPONENTS = 16
SHRINKAGE = 0.1
NULL_POWER = 1e-6
TINY = 1e-30


class TangentMap(msgspec.Struct, frozen=True):
    basis: FloatArray
    """(components, channels)."""
    whiteners: FloatArray
    """(bands, components, components)."""

    @classmethod
    def fit(cls, epochs: Sequence[FloatArray], sfreq: float) -> "TangentMap":
        """Keep the principal components, with each band and epoch counting alike."""
        total = sum(_unit_power(covariances(epoch, sfreq)).sum(axis=0) for epoch in epochs)
        values, vectors = np.linalg.eigh(total)
        basis = vectors[:, values > NULL_POWER * values.mean()][:, -MOST_COMPONENTS:].T.copy()
        matrices = np.array([covariances(basis @ epoch, sfreq) for epoch in epochs])
        whiteners = _whiteners(_unit_power(matrices).mean(axis=0))
        loudness = mean_eigenvalue(whiteners @ matrices @ whiteners) + TINY
        usual = (matrices / loudness).mean(axis=0) * np.median(loudness, axis=0)
        return cls(basis, _whiteners(usual))

    def transform(self, epoch: FloatArray, sfreq: float) -> tuple[FloatArray, float]:
        """Also return the log ratio of alpha to beta power, which no gain changes."""
        matrices = self.whiteners @ covariances(self.basis @ epoch, sfreq) @ self.whiteners
        vectors = log_map(matrices, SHRINKAGE * mean_eigenvalue(matrices) + TINY)
        levels = vectors @ to_vectors(identity(len(self.basis))) / len(self.basis)
        return vectors.ravel(), float(levels[ALPHA_BANDS].mean() - levels[BETA_BANDS].mean())


def covariances(epoch: FloatArray, sfreq: float) -> FloatArray:
    bank = SpectralBank(sfreq, BANDS, SKIRT_HZ)
    return bank.covariances(bank.spectrum(epoch))


def _unit_power(matrices: FloatArray) -> FloatArray:
    return matrices / (mean_eigenvalue(matrices) + TINY)


def _whiteners(matrices: FloatArray) -> FloatArray:
    floor = NULL_POWER * mean_eigenvalue(matrices) + TINY
    return powm(matrices + floor * identity(matrices.shape[-1]), -0.5)
