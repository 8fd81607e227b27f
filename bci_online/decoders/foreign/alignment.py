"""Euclidean alignment, which follows the session and needs no labels.

He and Wu, "Transfer learning for brain-computer interfaces: a Euclidean space data alignment
approach", whiten each session by its mean covariance R: x -> R^(-1/2) x. Colouring the result
with the calibration's R^(1/2) gives a decoder that was fitted on plain EEG the input it knows.
"""

from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from bci_online.core.arrays import FloatArray
from bci_online.decoders.foreign.params import Align

PRIOR_TRIALS = 4
"""How many of a new session's trials the old mean counts for."""
MEMORY_TRIALS = 40
SMALLEST_EIGENVALUE = 1e-4
"""Of the mean one, so that a direction which holds no signal is not blown up."""


class Alignment(msgspec.Struct, frozen=True):
    reference: FloatArray
    """The calibration's mean covariance."""
    running: FloatArray
    matrix: FloatArray | None
    """What a window is multiplied by; None leaves it as it is."""
    count: int = PRIOR_TRIALS

    @classmethod
    def fit(cls, covariances: Sequence[FloatArray], align: Align) -> "Alignment":
        mean = np.mean(covariances, axis=0)
        return cls(mean, mean, _power(mean, -0.5) if align == "whiten" else None)

    def restarted(self) -> "Alignment":
        return replace(self, count=PRIOR_TRIALS)

    def after(self, covariance: FloatArray, align: Align) -> "Alignment":
        if align == "off":
            return self
        count = min(self.count + 1, MEMORY_TRIALS)
        running = self.running + (covariance - self.running) / count
        matrix = _power(running, -0.5)
        if align == "calibration":
            matrix = _power(self.reference, 0.5) @ matrix
        return Alignment(self.reference, running, matrix, count)

    def apply(self, samples: FloatArray) -> FloatArray:
        return samples if self.matrix is None else self.matrix @ samples


def _power(covariance: FloatArray, exponent: float) -> FloatArray:
    values, vectors = np.linalg.eigh(covariance)
    floor = SMALLEST_EIGENVALUE * values.mean() or 1.0
    return (vectors * np.maximum(values, floor) ** exponent) @ vectors.T
