"""The report's statistics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.analysis.evaluation import metrics
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.messages import Score

FIRST_ADAPTED_TRIAL = 41
"""AWSSP changes nothing before trial 40, so its paper counts from the next."""
Interval = tuple[float, float]


@dataclass(frozen=True)
class Performance:
    """Intervals are 95%. Kappa's interval and limit are the accuracy's, put on kappa's scale."""

    matrix: IntArray
    n_trials: int
    accuracy: float
    interval: Interval
    chance_limit: float
    kappa: float
    kappa_interval: Interval
    kappa_limit: float
    bits: float

    @property
    def is_above_chance(self) -> bool:
        return self.accuracy > self.chance_limit


def performance(scores: Sequence[Score], classes: Sequence[str]) -> Performance | None:
    """Sum up counted scores; None if there are none."""
    if not scores:
        return None
    matrix, n_trials = metrics.confusion_of(scores, classes), len(scores)
    accuracy = metrics.accuracy(matrix) or 0.0
    limit = metrics.chance_limit_for([score.label for score in scores])
    low, high = metrics.wilson_interval(accuracy, n_trials)
    expected = float(matrix.sum(axis=0) @ matrix.sum(axis=1)) / n_trials**2

    def as_kappa(share: float) -> float:
        return max(-1.0, (share - expected) / (1 - expected)) if expected < 1 else 0.0

    return Performance(
        matrix=matrix,
        n_trials=n_trials,
        accuracy=accuracy,
        interval=(max(low, 0.0), high),
        chance_limit=limit,
        kappa=as_kappa(accuracy),
        kappa_interval=(as_kappa(low), as_kappa(high)),
        kappa_limit=as_kappa(limit),
        bits=metrics.bits_per_trial(accuracy, len(classes)),
    )


def after_adaptation(scores: Sequence[Score]) -> list[Score]:
    return [score for score in scores if score.trial >= FIRST_ADAPTED_TRIAL]


def is_right(score: Score) -> bool:
    return score.predicted == score.label


def recent_accuracy(scores: Sequence[Score], span: int) -> FloatArray:
    """Return the share right of the last `span` scores, from score number `span` on."""
    return np.convolve([is_right(score) for score in scores], np.ones(span), "valid") / span


def disagreements(main: Sequence[Score], other: Sequence[Score]) -> tuple[int, int]:
    """Count the shared trials that only `main` got right, and those that only `other` did."""
    theirs = {score.trial: is_right(score) for score in other}
    pairs = [(is_right(score), theirs[score.trial]) for score in main if score.trial in theirs]
    return pairs.count((True, False)), pairs.count((False, True))


def mcnemar(only_first: int, only_second: int) -> float:
    """Return the two-sided p-value of McNemar's exact test."""
    n_differing = only_first + only_second
    tail = sum(math.comb(n_differing, k) for k in range(min(only_first, only_second) + 1))
    return min(1.0, 2 * tail / 2**n_differing)
