"""Accuracy and the measures that go with it."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.counting import counted as counted
from bci_online.core.wire.messages import Score
from bci_online.engine.cue_patterns import count_blocks

Z_95 = 1.959964


def confusion(labels: IntArray, predictions: IntArray, n_classes: int) -> IntArray:
    """Return counts with the true class down and the predicted class across."""
    cells = np.bincount(labels * n_classes + predictions, minlength=n_classes**2)
    return cells.reshape(n_classes, n_classes)


def confusion_of(scores: Sequence[Score], classes: Sequence[str]) -> IntArray:
    """Return the confusion matrix of `counted` scores."""
    pairs = [(classes.index(str(s.label)), classes.index(str(s.predicted))) for s in scores]
    labels, predictions = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return confusion(labels, predictions, len(classes))


def accuracy(matrix: IntArray) -> float | None:
    return float(np.trace(matrix) / matrix.sum()) if matrix.any() else None


def kappa(matrix: IntArray) -> float | None:
    """Return Cohen's kappa: the share of the way from chance agreement to full agreement."""
    if (observed := accuracy(matrix)) is None:
        return None
    expected = float(matrix.sum(axis=0) @ matrix.sum(axis=1) / matrix.sum() ** 2)
    return (observed - expected) / (1 - expected) if expected < 1 else 0.0


def chance_limit(n_trials: int, chance: float, share: float = 0.05) -> float:
    """Return the accuracy that guessing exceeds in at most this share of runs (exact binomial)."""
    if n_trials == 0 or chance >= 1:
        return 1.0
    hits = np.arange(1, n_trials + 1)
    log_ratios = np.log((n_trials - hits + 1) / hits * chance / (1 - chance))
    log_mass = n_trials * math.log1p(-chance) + np.concatenate([[0], np.cumsum(log_ratios)])
    return int(np.searchsorted(np.cumsum(np.exp(log_mass)), 1 - share)) / n_trials


def chance_limit_of(matrix: IntArray) -> float:
    """Return the chance limit for always guessing the commonest class."""
    n_trials = int(matrix.sum())
    return chance_limit(n_trials, matrix.sum(axis=1).max() / max(n_trials, 1))


def chance_limit_for(labels: Sequence[Hashable], n_choices: int = 1) -> float:
    """Return the chance limit for these trials in time order, and the best of so many decoders.

    Trials that were cued in blocks share the signal's drift, so then only the blocks count.
    """
    chance, share = max(Counter(labels).values(), default=0) / max(len(labels), 1), 0.05 / n_choices
    counts = (len(labels), count_blocks(labels) or len(labels))
    return max(chance_limit(count, chance, share) for count in counts)


def wilson_interval(share: float, n_trials: int) -> tuple[float, float]:
    """Return the 95% interval of a proportion."""
    weight = Z_95**2 / n_trials
    half = math.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return (share + weight / 2 - half) / (1 + weight), (share + weight / 2 + half) / (1 + weight)


def bits_per_trial(share: float, n_classes: int) -> float:
    """Return Wolpaw's information transfer per trial; 0 at or below chance."""
    if share <= 1 / n_classes:
        return 0.0
    wrong = (1 - share) * math.log2((1 - share) / (n_classes - 1)) if share < 1 else 0.0
    return math.log2(n_classes) + share * math.log2(share) + wrong


def reliability(scores: Sequence[Score], n_bins: int = 10) -> FloatArray:
    """Return a row (stated probability, share right, trials) for each bin that has trials."""
    stated = np.array([max(score.probabilities.values()) for score in scores])
    right = np.array([score.predicted == score.label for score in scores])
    bins = np.minimum((stated * n_bins).astype(int), n_bins - 1)
    members = [bins == index for index in np.unique(bins)]
    return np.array([(stated[m].mean(), right[m].mean(), m.sum()) for m in members]).reshape(-1, 3)


def calibration_error(scores: Sequence[Score]) -> float:
    """Return the expected calibration error over ten equal bins of the top probability."""
    stated, right, n_trials = reliability(scores).T
    return float(np.abs(stated - right) @ n_trials / n_trials.sum())
