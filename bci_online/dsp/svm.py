"""Support vector machines with probabilities. scikit-learn fits them; numpy alone applies them."""

from itertools import product

import msgspec
import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.dsp.discriminant import Discriminant, standardiser

SEARCHED_COSTS = (1.0, 0.1, 10.0)
SEARCHED_GAMMAS = (0.25, 1.0, 4.0)
"""Each is divided by the number of features."""
SEARCH_FOLDS = 5
_SLOPES = np.geomspace(0.01, 30, 200)


class RbfSvm(msgspec.Struct, frozen=True):
    """`vectors` are standardised; `weights` and `offset` give log odds."""

    centre: FloatArray
    scale: FloatArray
    gamma: float
    vectors: FloatArray
    weights: FloatArray
    offset: float

    def log_odds(self, features: FloatArray) -> FloatArray:
        """Return one value for each row of (..., features)."""
        distances = _squared_distances((features - self.centre) * self.scale, self.vectors)
        return np.exp(-self.gamma * distances) @ self.weights + self.offset


def fit_linear_svm(features: FloatArray, in_class: BoolArray, cost: float) -> Discriminant:
    """Fit on (trials, features), which are standardised first."""
    centre, scale = standardiser(features)
    scaled = (features - centre) * scale
    duals, offset = _solve(scaled @ scaled.T, in_class, cost)
    weights = duals @ scaled
    slope = platt_slope(scaled @ weights + offset, in_class)
    return Discriminant(centre, slope * weights * scale, slope * offset)


def fit_rbf_svm(features: FloatArray, in_class: BoolArray) -> RbfSvm:
    """Search a grid of costs and kernel widths by cross-validation within these trials."""
    centre, scale = standardiser(features)
    scaled = (features - centre) * scale
    distances = _squared_distances(scaled, scaled)
    gammas = np.array(SEARCHED_GAMMAS) / features.shape[1]
    options = list(product(SEARCHED_COSTS, gammas))
    outputs = [_held_out(np.exp(-gamma * distances), in_class, cost) for cost, gamma in options]
    right = [np.mean(output[in_class] > 0) + np.mean(output[~in_class] < 0) for output in outputs]
    best = int(np.argmax(right))
    cost, gamma = options[best]
    duals, offset = _solve(np.exp(-gamma * distances), in_class, cost)
    slope, support = platt_slope(outputs[best], in_class), duals != 0
    return RbfSvm(
        centre, scale, float(gamma), scaled[support], slope * duals[support], slope * offset
    )


def platt_slope(outputs: FloatArray, in_class: BoolArray) -> float:
    """Return the factor from outputs to log odds: Platt's sigmoid, keeping the boundary."""
    n_alike = np.where(in_class, in_class.sum(), (~in_class).sum())
    target = (n_alike + 1) / (n_alike + 2)
    margins = _SLOPES[:, None] * np.where(in_class, outputs, -outputs)
    losses = target * np.logaddexp(0, -margins) + (1 - target) * np.logaddexp(0, margins)
    return float(_SLOPES[(losses / n_alike).sum(axis=1).argmin()])


def _solve(kernel: FloatArray, in_class: BoolArray, cost: float) -> tuple[FloatArray, float]:
    """Return each trial's signed weight, and the offset. Both sides count equally."""
    from sklearn.svm import SVC

    machine = SVC(C=cost, kernel="precomputed", class_weight="balanced").fit(kernel, in_class)
    duals = np.zeros(len(kernel))
    duals[machine.support_] = machine.dual_coef_[0]
    return duals, float(machine.intercept_[0])


def _held_out(kernel: FloatArray, in_class: BoolArray, cost: float) -> FloatArray:
    folds = np.argsort(np.argsort(in_class, kind="stable")) % SEARCH_FOLDS
    outputs = np.empty(len(kernel))
    for fold in np.unique(folds):
        test, train = folds == fold, folds != fold
        duals, offset = _solve(kernel[np.ix_(train, train)], in_class[train], cost)
        outputs[test] = kernel[np.ix_(test, train)] @ duals + offset
    return outputs


def _squared_distances(points: FloatArray, vectors: FloatArray) -> FloatArray:
    lengths = (points**2).sum(axis=-1)[..., None] + (vectors**2).sum(axis=-1)
    return np.maximum(lengths - 2 * points @ vectors.T, 0)
