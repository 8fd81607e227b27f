"""Naive Bayes with Parzen windows, and one class against the rest."""

import math

import msgspec
import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray, IntArray

NARROWEST_WINDOW = 1e-6
SMALLEST_DENSITY = 1e-300


def parzen_log_density(samples: FloatArray, points: FloatArray) -> FloatArray:
    """Return each feature's log density at `points` (..., features), given (n, features)."""
    n_samples, width = len(samples), window_width(samples)
    exponents = -0.5 * ((points[..., None, :] - samples) / width) ** 2
    peak = exponents.max(axis=-2)
    total = np.exp(exponents - peak[..., None, :]).sum(axis=-2)
    return peak + np.log(total / (n_samples * width * np.sqrt(2 * np.pi)))


def window_width(samples: FloatArray) -> FloatArray:
    """Return Silverman's width for each feature: (4 / 3n) ** 0.2 standard deviations."""
    spread = samples.std(axis=0, ddof=1 if len(samples) > 1 else 0)
    return np.maximum((4 / (3 * len(samples))) ** 0.2 * spread, NARROWEST_WINDOW)


class ParzenBayes(msgspec.Struct, frozen=True):
    """One class against the rest, with equal priors as cues are balanced."""

    centres: FloatArray
    """(trials, features): a Gaussian window stands on each training value."""
    widths: FloatArray
    shares: FloatArray
    """(2, trials): each trial's share of the class, and of the rest."""

    @classmethod
    def fit(cls, features: FloatArray, in_class: BoolArray) -> "ParzenBayes":
        own, rest = window_width(features[in_class]), window_width(features[~in_class])
        members = np.stack([in_class, ~in_class])
        shares = members / members.sum(axis=1, keepdims=True)
        return cls(features.copy(), np.where(in_class[:, None], own, rest), shares)

    def log_odds(self, point: FloatArray) -> float:
        """Return log p(class | point) / p(rest | point); a feature far from both has no say."""
        windows = np.exp(-0.5 * np.square((point - self.centres) / self.widths)) / self.widths
        own, rest = np.log(self.shares @ windows + SMALLEST_DENSITY).tolist()
        return sum(own) - sum(rest)


def n_contrasts(n_classes: int) -> int:
    """Two classes need one classifier; more need one each."""
    return 1 if n_classes == 2 else n_classes


def against_the_rest(labels: IntArray, n_classes: int) -> list[BoolArray]:
    """Return, for each classifier, which trials are its own class."""
    return [labels == label for label in range(n_contrasts(n_classes))]


def probabilities_from_odds(log_odds: FloatArray) -> FloatArray:
    """Turn the log odds of each classifier of `against_the_rest` into class probabilities."""
    if len(log_odds) == 1:
        lead = math.tanh(log_odds[0] / 2) / 2
        return np.array([0.5 + lead, 0.5 - lead])
    return softmax(-np.logaddexp(0, -log_odds))


def softmax(logits: FloatArray) -> FloatArray:
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
