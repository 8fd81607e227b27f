"""Tells a stretch of mixed classes from a run of one class, or of rest.

Only a mixed stretch is centred on the boundary between the classes. Scores jump about in it, and
go on doing so when the whole signal shifts; in a run they keep to one place.
"""

import math

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray

RECENT_TRIALS = 14
USUAL_TRIALS = 60
STEEPNESS = 4
# A young reference needs every trial; a settled one can afford to be choosy.
ENOUGH_AT_FIRST = 0.6
ENOUGH_WHEN_SETTLED = 0.9
SETTLED_TRIALS = 40
LEAST_WEIGHT = 0.03
# One wild trial must not pass for a mixed stretch.
LARGEST_STEP = 6
SEPARATION_LIMITS = (0.6, 1.6)


class Alternation(msgspec.Struct):
    usual: float
    """The mean squared step between consecutive scores while classes are mixed."""
    calibrated: float
    """What `usual` was at calibration; 0 if there was none."""
    recent: float
    last_scores: FloatArray
    label_shares: FloatArray

    @classmethod
    def of(cls, scores: FloatArray) -> "Alternation":
        """Begin from held-out (trials, classes) scores, in any order."""
        usual, n_classes = 2 * float(scores.var(axis=0).sum()) + 1e-12, scores.shape[1]
        return cls(usual, usual, usual, np.zeros(0), np.full(n_classes, 1 / n_classes))

    @property
    def separation(self) -> float:
        """How far apart the classes lie now against calibration, judged without labels."""
        if not self.calibrated:
            return 1.0
        least, most = SEPARATION_LIMITS
        return min(max(math.sqrt(self.usual / self.calibrated), least), most)

    @property
    def _steepness(self) -> float:
        return STEEPNESS

    def restart(self) -> None:
        self.recent, self.last_scores = self.usual, np.zeros(0)
        self.label_shares = np.full_like(self.label_shares, 1 / len(self.label_shares))

    def weigh(self, scores: FloatArray, label: int | None, count: float) -> float:
        """Take in a trial, and return from 0 to 1 how much it should move the reference.

        `count` is the number of trials that the reference is worth already.
        """
        step = self.usual
        if len(self.last_scores):
            step = min(float(np.sum((scores - self.last_scores) ** 2)), LARGEST_STEP * self.usual)
        self.last_scores = scores
        self.recent += (step - self.recent) / RECENT_TRIALS
        mixed = self.recent / self.usual
        if label is not None:
            n_classes = len(scores)
            mixed = min(mixed, (1 - self.label_shares[label]) / (1 - 1 / n_classes))
            change = np.eye(n_classes)[label] - self.label_shares
            self.label_shares = self.label_shares + change / RECENT_TRIALS
        enough = np.interp(count, [0, SETTLED_TRIALS], [ENOUGH_AT_FIRST, ENOUGH_WHEN_SETTLED])
        weight = float(np.clip((mixed / enough) ** self._steepness, LEAST_WEIGHT, 1))
        self.usual = max(self.usual + weight * (self.recent - self.usual) / USUAL_TRIALS, 1e-12)
        return weight
