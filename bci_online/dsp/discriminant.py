"""Linear and quadratic discriminants of one class against the rest, with equal priors."""

import msgspec
import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray

SMALLEST_SPREAD = 1e-9
SMALLEST_SHRINKAGE = 1e-6


class Discriminant(msgspec.Struct, frozen=True):
    """The log odds are z'Qz + w'z + offset, where z is the features minus `centre`."""

    centre: FloatArray
    weights: FloatArray
    offset: float
    quadratic: FloatArray | None = None

    def log_odds(self, features: FloatArray) -> FloatArray:
        """Return one value for each row of (..., features)."""
        centred = features - self.centre
        linear = centred @ self.weights + self.offset
        if self.quadratic is None:
            return linear
        return linear + ((centred @ self.quadratic) * centred).sum(axis=-1)


def standardiser(features: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each feature's mean and 1 / spread; 0 for one that never varies, to ignore it."""
    spread = features.std(axis=0)
    varies = spread > SMALLEST_SPREAD * np.abs(features).max(axis=0)
    return features.mean(axis=0), np.divide(1, spread, out=np.zeros_like(spread), where=varies)


def fit_discriminant(
    features: FloatArray, in_class: BoolArray, shrinkage: float, *, quadratic: bool = False
) -> Discriminant:
    """Fit LDA, whose `weights` are Fisher's discriminant, or QDA, on (trials, features).

    Covariances are moved by the share `shrinkage` towards the features' own variances.
    """
    centre, scale = standardiser(features)
    scaled = (features - centre) * scale
    sides = [scaled[in_class], scaled[~in_class]]
    means = [side.mean(axis=0) for side in sides]
    covariances = [np.atleast_2d(np.cov(side.T, bias=True)) for side in sides]
    if not quadratic:
        covariances = [in_class.mean() * covariances[0] + (~in_class).mean() * covariances[1]] * 2
    share = max(shrinkage, SMALLEST_SHRINKAGE)
    own, rest = (np.linalg.inv((1 - share) * c + share * np.eye(len(centre))) for c in covariances)
    volumes = np.linalg.slogdet(own)[1] - np.linalg.slogdet(rest)[1]
    return Discriminant(
        centre,
        weights=(own @ means[0] - rest @ means[1]) * scale,
        offset=float(volumes - means[0] @ own @ means[0] + means[1] @ rest @ means[1]) / 2,
        quadratic=(rest - own) / 2 * np.outer(scale, scale) if quadratic else None,
    )
