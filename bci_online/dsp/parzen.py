"""Naive Bayes with Parzen windows, and one class against the rest."""

import numpy as np

from bci_online.ground.arrays import BoolArray, FloatArray, IntArray

NARROWEST_WINDOW = 1e-6


def parzen_log_density(samples: FloatArray, points: FloatArray) -> FloatArray:
    """Return each feature's log density at `points` (..., features), given (n, features).

    The Gaussian window has Silverman's width, (4 / 3n) ** 0.2 standard deviations.
    """
    n_samples = len(samples)
    spread = samples.std(axis=0, ddof=1 if n_samples > 1 else 0)
    width = np.maximum((4 / (3 * n_samples)) ** 0.2 * spread, NARROWEST_WINDOW)
    exponents = -0.5 * ((points[..., None, :] - samples) / width) ** 2
    peak = exponents.max(axis=-2)
    total = np.exp(exponents - peak[..., None, :]).sum(axis=-2)
    return peak + np.log(total / (n_samples * width * np.sqrt(2 * np.pi)))


def parzen_log_odds(features: FloatArray, in_class: BoolArray, point: FloatArray) -> float:
    """Return log p(in class | point) / p(rest | point), with equal priors as cues are balanced."""
    inside = parzen_log_density(features[in_class], point)
    return float((inside - parzen_log_density(features[~in_class], point)).sum())


def n_contrasts(n_classes: int) -> int:
    """Two classes need one classifier; more need one each."""
    return 1 if n_classes == 2 else n_classes


def against_the_rest(labels: IntArray, n_classes: int) -> list[BoolArray]:
    """Return, for each classifier, which trials are its own class."""
    return [labels == label for label in range(n_contrasts(n_classes))]


def probabilities_from_odds(log_odds: FloatArray) -> FloatArray:
    """Turn the log odds of each classifier of `against_the_rest` into class probabilities."""
    if len(log_odds) == 1:
        log_odds = np.array([log_odds[0], -log_odds[0]])
    return softmax(-np.logaddexp(0, -log_odds))


def softmax(logits: FloatArray) -> FloatArray:
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
