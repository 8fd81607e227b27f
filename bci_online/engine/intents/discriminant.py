"""One shrinkage LDA for each kind of imagery against rest, which can go on learning."""

import msgspec
import numpy as np
from scipy import linalg

from bci_online.core.arrays import FloatArray, IntArray

RIDGE = 2.0
"""In units of the features' mean variance."""
MOST_AXES = 96
REMEMBERED_SECONDS = 120.0
REST = -1
"""The label of a window at rest; kinds of imagery count from 0."""


class RestDiscriminant(msgspec.Struct, frozen=True):
    """Features count from their mean at rest. Their covariance is kept by its largest axes."""

    shifts: FloatArray
    """(classes, features): the mean during each kind of imagery."""
    seconds: FloatArray
    """How much imagery stands behind each of `shifts`."""
    axes: FloatArray
    variances: FloatArray
    mean_variance: float

    @classmethod
    def fit(
        cls, features: FloatArray, labels: IntArray, n_classes: int, step: float
    ) -> "RestDiscriminant":
        """Fit on windows that lie `step` seconds apart. A class without any has no shift."""
        counts = np.bincount(labels[labels != REST], minlength=n_classes)
        sums = np.array([features[labels == k].sum(axis=0) for k in range(n_classes)])
        shifts = sums / np.maximum(counts, 1)[:, None]
        residuals = features - np.vstack([shifts, np.zeros(features.shape[1])])[labels]
        covariance = residuals.T @ residuals / len(residuals)
        size = len(covariance)
        variances, axes = linalg.eigh(
            covariance, subset_by_index=(max(0, size - MOST_AXES), size - 1)
        )
        return cls(
            shifts,
            step * counts.astype(np.float64),
            axes,
            variances,
            float(covariance.trace() / size),
        )

    def weights(self) -> FloatArray:
        """Return (classes, features), scaled to a unit spread so that teaching keeps the scale."""
        ridge = RIDGE * self.mean_variance
        n_features, n_axes = self.axes.shape
        others = (n_features * self.mean_variance - self.variances.sum()) / max(
            1, n_features - n_axes
        )
        along = self.shifts @ self.axes
        across = (self.shifts - along @ self.axes.T) / (others + ridge)
        along /= self.variances + ridge
        spread = np.sqrt(along**2 @ self.variances + max(others, 0) * (across**2).sum(axis=1))
        return (along @ self.axes.T + across) / np.where(spread > 0, spread, 1)[:, None]

    def taught(self, label: int, mean: FloatArray, seconds: float) -> "RestDiscriminant":
        """Return it after `seconds` more of one kind of imagery, whose mean was `mean`."""
        shifts, total = self.shifts.copy(), self.seconds.copy()
        total[label] = min(total[label], REMEMBERED_SECONDS) + seconds
        shifts[label] += seconds / total[label] * (mean - shifts[label])
        return msgspec.structs.replace(self, shifts=shifts, seconds=total)
