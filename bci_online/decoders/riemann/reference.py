"""The session's centre, and trials as tangent vectors seen from it.

After Zanini et al., "Transfer learning: a Riemannian geometry framework with applications to
brain-computer interfaces".
"""

import msgspec
import numpy as np

from bci_online.decoders.riemann.covariances import is_null
from bci_online.dsp.spd import (
    logm,
    matrix_size,
    mean_eigenvalue,
    moved_whitener,
    powm,
    to_matrices,
    to_vectors,
)
from bci_online.ground.arrays import FloatArray

# Narrow bands and short epochs have too few samples to estimate small eigenvalues.
EIGENVALUE_FLOOR = 0.15
TIME_COURSE_SHARE = 0.5
BAND_POWER_SHARE = 0.7
CARRIED_TRIALS = 3.0
DRIFT_TRIALS = 4
# In log power over all bands. Imagery moves a few bands; an electrode moves all of them.
JUMP = 1.0


class Reference(msgspec.Struct):
    """The geometric mean of the session's covariances, band by band."""

    whiteners: FloatArray
    course: FloatArray
    """(bands, slices, entries): how the slices of an average trial differ from its mean."""
    drift: FloatArray
    """(entries,): where the last few trials lay, over all bands."""
    count: float
    """How many trials the mean is worth."""

    @classmethod
    def of(cls, covariances: FloatArray, shares: FloatArray) -> tuple["Reference", FloatArray]:
        """Return the centre of a session's trials, weighted by `shares`, and their tangents."""
        pooled = covariances.mean(axis=2)
        powers = mean_eigenvalue(pooled)
        typical = np.exp(np.tensordot(shares, np.log(powers), 1))
        whiteners = powm(np.tensordot(shares, pooled / powers, 1) * typical, -0.5)
        for _ in range(2):
            tangents = _logarithms(whiteners[:, None] @ covariances @ whiteners[:, None])
            centre = np.tensordot(shares, tangents, 1)
            whiteners = moved_whitener(whiteners, to_matrices(centre.mean(axis=1)))
        course = centre - centre.mean(axis=1, keepdims=True)
        drift = np.zeros(course.shape[-1])
        return cls(whiteners, course, drift, float(len(shares))), tangents - centre

    def tangent(self, covariances: FloatArray) -> FloatArray:
        """Return one trial as (bands, slices, entries)."""
        whiteners = self.whiteners[:, None]
        whitened = whiteners @ covariances @ whiteners
        values, vectors = np.linalg.eigh(covariances.sum(axis=(0, 1)))
        if (lost := is_null(values)).any():
            whitened = _filled_in(whitened, whiteners @ vectors[:, lost])
        return _logarithms(whitened) - self.course

    def loosen(self) -> None:
        """Let the next few trials outweigh all earlier ones."""
        self.count = min(self.count, CARRIED_TRIALS)

    def follow(self, tangent: FloatArray, weight: float, span: float) -> None:
        """Add a trial to a running mean over at most `span` trials."""
        self.drift = self.drift + (tangent.mean(axis=(0, 1)) - self.drift) / DRIFT_TRIALS
        if np.abs(np.linalg.eigvalsh(to_matrices(self.drift))).max() > JUMP:
            self.loosen()
            weight = 1.0
        self.count = min(self.count + weight, span)
        step = weight / self.count * tangent.mean(axis=1)
        self.whiteners = moved_whitener(self.whiteners, to_matrices(step))


def features_of(tangents: FloatArray) -> FloatArray:
    """Tone down the parts that vary most from trial to trial for reasons other than the class."""
    identity = to_vectors(np.eye(matrix_size(tangents.shape[-1])))
    mean = tangents.mean(axis=-2, keepdims=True)
    vectors = mean + TIME_COURSE_SHARE * (tangents - mean)
    band_power = vectors @ identity / identity.sum()
    return vectors - (1 - BAND_POWER_SHARE) * band_power[..., None] * identity


def _logarithms(whitened: FloatArray) -> FloatArray:
    """Each trial's overall power is divided out, so that no gain changes the result."""
    identity = np.eye(whitened.shape[-1])
    powers = mean_eigenvalue(whitened).mean(axis=-3, keepdims=True)
    gain = np.exp(np.log(powers).mean(axis=-4, keepdims=True))
    logs = logm(whitened / gain + EIGENVALUE_FLOOR * identity)
    return to_vectors(logs - mean_eigenvalue(logs).mean(axis=(-4, -3), keepdims=True) * identity)


def _filled_in(whitened: FloatArray, lost: FloatArray) -> FloatArray:
    """Give directions with no signal, such as a channel gone flat, the power of the others."""
    size, n_lost = lost.shape[-2:]
    directions = np.linalg.qr(lost).Q
    onto_lost = directions @ directions.mT
    rest = (np.eye(size) - onto_lost) @ whitened @ (np.eye(size) - onto_lost)
    return rest + onto_lost * mean_eigenvalue(rest) * size / (size - n_lost)
