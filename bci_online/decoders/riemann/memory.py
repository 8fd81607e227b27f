"""The trials that the classifier is fitted on, and how much each counts."""

from typing import Self

import msgspec
import numpy as np
from numpy.typing import NDArray

from bci_online.core.arrays import BoolArray, FloatArray, IntArray

# Three megabytes, which also bounds the time that learning takes.
MOST_VALUES = 750_000
FEWEST_TRIALS = 120


class Memory(msgspec.Struct):
    """Oldest first."""

    features: NDArray[np.float32]
    targets: FloatArray
    """(trials, classes): the label, or the decoder's own probabilities."""
    labelled: BoolArray
    trust: FloatArray
    """1 for a labelled trial, and less for a guess."""

    @classmethod
    def of(cls, features: FloatArray, labels: IntArray, n_classes: int) -> Self:
        return cls(
            features=features.astype(np.float32),
            targets=np.eye(n_classes)[labels],
            labelled=np.ones(len(labels), dtype=bool),
            trust=np.ones(len(labels)),
        )

    def room(self, most_trials: int) -> int:
        return min(most_trials, max(FEWEST_TRIALS, MOST_VALUES // self.features[0].size))

    def keep(self, chosen: BoolArray) -> None:
        for name in self.__struct_fields__:
            setattr(self, name, getattr(self, name)[chosen])

    def add(self, features: FloatArray, target: FloatArray, labelled: bool, trust: float) -> None:
        self.features = np.concatenate([self.features, features[None]], dtype=np.float32)
        self.targets = np.vstack([self.targets, target])
        self.labelled = np.append(self.labelled, labelled)
        self.trust = np.append(self.trust, trust)

    def trim(self, most_trials: int) -> None:
        """Drop the oldest of the largest group, so that no run pushes out a class or the labels.

        A labelled trial takes the place of a guess while there is one.
        """
        groups, kept = self._groups(), np.ones(len(self.trust), dtype=bool)
        for _ in range(len(kept) - self.room(most_trials)):
            guessed = kept & ~self.labelled
            among = guessed if self.labelled[-1] and guessed.any() else kept
            kept[np.argmax(kept & (groups == np.bincount(groups[among]).argmax()))] = False
        if not kept.all():
            self.keep(kept)

    def weights(self, span: float) -> FloatArray:
        """Return weights that fade over `span` trials, with the same sum for every class.

        A trial ages only as others of its group arrive: guesses never age a labelled trial.
        """
        groups, n_classes = self._groups(), self.targets.shape[1]
        if not len(groups):
            return np.zeros(0)
        members = groups[:, None] == np.arange(2 * n_classes)
        later = members[::-1].cumsum(axis=0)[::-1][members] - 1
        weights = self._worth() * np.exp(-later * n_classes / span)
        classes = groups % n_classes
        totals = np.bincount(classes, weights, n_classes)
        return weights * totals.mean() / totals[classes]

    def _worth(self) -> FloatArray:
        return self.trust

    def _groups(self) -> IntArray:
        return self.targets.argmax(axis=1) + self.targets.shape[1] * self.labelled
