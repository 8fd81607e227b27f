"""A calibration's estimate of the next run: each trial meets a decoder that never saw it."""

from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from scipy.special import bdtr

from bci_online.analysis.calibration.training_trials import Examples
from bci_online.analysis.evaluation.folds import DecoderFactory, held_out, judges_of, trial_folds
from bci_online.analysis.evaluation.metrics import chance_limit_for
from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.decoders.contract import AnyDecoder

N_FOLDS = 5
CLEAR_GAIN, BY_LUCK = 0.1, 0.05


@dataclass(frozen=True)
class HeldOut:
    prepared: list[Any]
    folds: IntArray
    judges: list[AnyDecoder]
    probabilities: FloatArray
    """Like the three above, of the trials that are trained on."""
    hits: BoolArray
    """Of those, and then of the spoilt ones, since a run would count them too."""
    order: list[int]
    """The classes of all, in time order."""

    @classmethod
    def of(cls, examples: Examples, make: DecoderFactory) -> "HeldOut":
        prepare, folds = make().prepare, trial_folds(examples, N_FOLDS, seed=0)
        prepared = list(map(prepare, examples.epochs))
        judges = judges_of(make, examples, prepared, folds)
        probabilities = held_out(judges, prepared)
        hits = (probabilities.argmax(axis=1) == examples.labels).tolist()
        for (epoch, label), judge in zip(examples.spoilt, cycle(judges), strict=False):
            hits.append(judge.predict(prepare(epoch)).argmax() == label)
        return cls(prepared, folds, judges, probabilities, np.array(hits), examples.order)

    @property
    def accuracy(self) -> float:
        return float(self.hits.mean())

    def chance_limit(self, n_choices: int = 1) -> float:
        return chance_limit_for(self.order, n_choices)

    @property
    def can_be_clearly_beaten(self) -> bool:
        return self.accuracy <= 1 - CLEAR_GAIN

    def clearly_beats(self, other: "HeldOut") -> bool:
        """By McNemar's exact test, on the trials that only one of the two gets right."""
        wins, losses = int((self.hits > other.hits).sum()), int((self.hits < other.hits).sum())
        is_better = self.accuracy >= other.accuracy + CLEAR_GAIN - 1e-9
        is_real = self.accuracy > self.chance_limit(2)
        return is_better and is_real and bdtr(losses, wins + losses, 0.5) < BY_LUCK
