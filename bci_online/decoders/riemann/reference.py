"""The session's centre, and trials as tangent vectors seen from it."""

import msgspec
import numpy as np

from bci_online.dsp.spd import (
    logm,
    mean_eigenvalue,
    moved_whitener,
    powm,
    to_matrices,
    to_vectors,
)
from bci_online.ground.arrays import FloatArray

EIGENVALUE_FLOOR = 0.15
SHRINKAGE = 0.01
TIME_COURSE_SHARE = 0.5
BAND_POWER_SHARE = 0.7
CARRIED_TRIALS = 4.0
NEARLY_WHOLE = 0.9
PAD = 0.5
LT = 0
GT = 1
ITER = 2


class Reference(msgspec.Struct):
    """The geometric mean of the session's covariances, band by band."""

    whiteners: FloatArray
    course: FloatArray
    """(bands, slices, entries): how the slices of an average trial differ from its mean."""
    count: float
    """How many trials the mean is worth."""

    @classmethod
    def of(cls, covariances: FloatArray, shares: FloatArray) -> tuple["Reference", FloatArray]:
        """Return the centre of a session's trials, weighted by `shares`, and their tangents."""
        pooled = covariances.mean(axis=2)
        powers = mean_eigenvalue(pooled)
        typical = np.exp(np.tensordot(shares, np.log(powers), 1))
        whiteners = powm(np.tensordot(shares, pooled / powers, 1) * typical, -0.5)
        reference = cls(whiteners, np.zeros(1), float(len(shares)))
        for _ in range(ITER):
            tangents = reference.tangent(covariances)
            centre = np.tensordot(shares, tangents, 1)
            reference._move(centre)
        reference.course = centre - centre.mean(axis=1, keepdims=True)
        return reference, tangents - centre

    def tangent(self, covariances: FloatArray, completeness: float = 1.0) -> FloatArray:
        """Return (..., bands, slices, entries), the same whatever the gain of each trial.

        `completeness` is the share of the calibrated length that the epoch has.
        """
        whiteners, identity = self.whiteners[:, None], np.eye(covariances.shape[-1])
        whitened = whiteners @ covariances @ whiteners
        powers = mean_eigenvalue(whitened)
        gain = np.exp(np.log(powers.mean(axis=-3, keepdims=True)).mean(axis=-4, keepdims=True))
        # A short epoch's eigenvalues scatter more, which would bias their logarithms.
        kept = (1 - SHRINKAGE) * completeness**PAD
        added = (1 - kept) * powers / gain + EIGENVALUE_FLOOR
        logs = logm(whitened * (kept / gain) + added * identity)
        if LT:
            logs += (
                LT * (np.log(powers / gain + EIGENVALUE_FLOOR) - mean_eigenvalue(logs)) * identity
            )
        logs -= mean_eigenvalue(logs).mean(axis=(-4, -3), keepdims=True) * identity
        vectors = to_vectors(logs)
        if completeness < NEARLY_WHOLE:
            # Where a short epoch lies within the trial is not known.
            return np.broadcast_to(vectors.mean(axis=-2, keepdims=True), vectors.shape)
        return vectors - self.course

    def loosen(self) -> None:
        """Let the next few trials outweigh all earlier ones."""
        self.count = min(self.count, CARRIED_TRIALS)

    def follow(self, tangent: FloatArray, weight: float, span: float) -> None:
        """Add a trial to a running mean over at most `span` trials."""
        self.count = min(self.count + weight, span)
        self._move(weight / self.count * tangent)

    def _move(self, step: FloatArray) -> None:
        self.whiteners = moved_whitener(self.whiteners, to_matrices(step.mean(axis=1)))


def features_of(tangents: FloatArray) -> FloatArray:
    """Tone down the parts that vary most from trial to trial for reasons other than the class."""
    identity = to_vectors(np.eye(int(np.sqrt(2 * tangents.shape[-1]))))
    mean = tangents.mean(axis=-2, keepdims=True)
    vectors = mean + TIME_COURSE_SHARE * (tangents - mean)
    band_power = vectors @ identity / identity.sum()
    return vectors - (1 - BAND_POWER_SHARE) * band_power[..., None] * identity
