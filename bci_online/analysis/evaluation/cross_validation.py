"""Repeated cross-validation, and a test of whether two decoders differ."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress
from typing import Any, TypeVar

import numpy as np

from bci_online.analysis.calibration.training_trials import Examples
from bci_online.analysis.evaluation import metrics
from bci_online.analysis.evaluation.folds import (
    DecoderFactory,
    fit_on,
    stratified_folds,
    training_for,
    trial_folds,
)
from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.limits import MAX_REPEATS
from bci_online.decoders import make_decoder

ItemT = TypeVar("ItemT")
ResultT = TypeVar("ResultT")


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Held-out predictions. Accuracies run from 0 to 1."""

    decoder: str
    labels: IntArray = field(repr=False)
    folds: IntArray = field(repr=False)
    """(repeats, trials): the fold in which each trial was held out."""
    probabilities: FloatArray = field(repr=False)
    """(repeats, trials, classes), as the decoder gave them."""
    notes: list[str] = field(default_factory=list)
    """What most of the folds' decoders had to say, such as a stand-in for a missing channel."""

    @property
    def confusions(self) -> list[IntArray]:
        """One confusion matrix for each repeat."""
        n_classes = self.probabilities.shape[-1]
        predictions = self.probabilities.argmax(axis=-1)
        return [metrics.confusion(self.labels, repeat, n_classes) for repeat in predictions]

    @property
    def accuracy(self) -> float:
        return float(self._hits.mean())

    @property
    def spread(self) -> float:
        """The standard deviation of the accuracy over the repeats; 0 for a single one."""
        return float(self._hits.mean(axis=1).std(ddof=1)) if len(self.folds) > 1 else 0.0

    @property
    def kappa(self) -> float:
        return float(np.mean([metrics.kappa(matrix) or 0.0 for matrix in self.confusions]))

    @property
    def chance_limit(self) -> float:
        """The limit for the number of trials; repeating adds none."""
        return metrics.chance_limit_for(self.labels.tolist())

    @property
    def fold_accuracies(self) -> FloatArray:
        """(repeats, folds)."""
        pairs = zip(self.folds, self._hits, strict=True)
        return np.array([np.bincount(folds, hits) / np.bincount(folds) for folds, hits in pairs])

    @property
    def _hits(self) -> BoolArray:
        return self.probabilities.argmax(axis=-1) == self.labels


def cross_validate(
    examples: Examples,
    decoder: str,
    params: Mapping[str, Any] | None,
    repeats: int,
    folds: int,
    jobs: int = 1,
) -> CrossValidation:
    """Run `repeats` times `folds` stratified folds, the same for every decoder, with no adaptation.

    `jobs` is joblib's `n_jobs`; left at 1, an active `joblib.parallel_config` decides.
    """
    assigned = repeated_folds(examples, repeats, folds)
    make = partial(make_decoder, decoder, examples.task.setup, params)
    prepared = list(map(make().prepare, examples.epochs))
    tests = [(repeat, assigned[repeat] == f) for repeat in range(repeats) for f in range(folds)]
    # Workers are sent the prepared trials, so they need no epochs.
    task = partial(_test_fold, make, replace(examples, epochs=[]), prepared)
    splits = [(training_for(examples, held_out), held_out) for _, held_out in tests]
    results = map_in_parallel(task, splits, jobs)
    probabilities = np.empty((*assigned.shape, len(examples.task.classes)))
    for (repeat, held_out), (predicted, _) in zip(tests, results, strict=True):
        probabilities[repeat, held_out] = predicted
    said = [note for _, notes in results for note in notes]
    notes = [note for note in dict.fromkeys(said) if 2 * said.count(note) > len(tests)]
    return CrossValidation(decoder, examples.labels, assigned, probabilities, notes)


def paired_test(a: CrossValidation, b: CrossValidation) -> float:
    """Return the two-sided p value for equal accuracy, by the corrected resampled t-test.

    Folds share most of their training trials, so a plain t-test would find differences where there
    are none (Nadeau and Bengio, "Inference for the generalization error").
    """
    from scipy.special import stdtr

    if not (np.array_equal(a.folds, b.folds) and np.array_equal(a.labels, b.labels)):
        raise DataError(
            f"{a.decoder} and {b.decoder} were tested on different folds; "
            "cross-validate both on the same trials, with the same repeats and folds."
        )
    differences = a.fold_accuracies - b.fold_accuracies
    test_over_training = 1 / (differences.shape[1] - 1)
    variance = (1 / differences.size + test_over_training) * differences.var(ddof=1)
    if variance == 0:
        return 0.0 if differences.any() else 1.0
    return float(2 * stdtr(differences.size - 1, -abs(differences.mean()) / math.sqrt(variance)))


def repeated_folds(examples: Examples | IntArray, repeats: int, folds: int) -> IntArray:
    """Return each trial's fold in each repeat, seeded by the repeat's number."""
    labels = examples.labels if isinstance(examples, Examples) else examples
    if not 1 <= repeats <= MAX_REPEATS or folds < 2:
        raise OptionError(
            f"cross-validation needs 1 to {MAX_REPEATS} repeats of at least 2 folds, but got "
            f"{repeats}x{folds}; write it as in --cv 10x10."
        )
    if folds > len(labels):
        raise DataError(
            f"{folds} folds need as many trials, but there are {len(labels)}; use fewer folds."
        )
    rarest = int(np.bincount(labels).min())
    if rarest - math.ceil(rarest / folds) < 2:
        raise DataError(
            f"a class has only {rarest} trials, so {folds} folds leave fewer than 2 to train on; "
            "use more folds, or record more."
        )
    if isinstance(examples, Examples):
        return np.array([trial_folds(examples, folds, seed) for seed in range(repeats)])
    return np.array([stratified_folds(labels, folds, seed) for seed in range(repeats)])


def map_in_parallel(
    function: Callable[[ItemT], ResultT], items: Sequence[ItemT], jobs: int
) -> list[ResultT]:
    """Give each worker one batch, so that the data bound to `function` travels to it once."""
    import joblib

    if jobs == 0:
        raise OptionError("--jobs is 0; give the number of processes, or -1 for one per core.")
    n_jobs = None if jobs == 1 else jobs
    size = math.ceil(len(items) / max(1, joblib.effective_n_jobs(n_jobs)))
    batches = [items[first : first + size] for first in range(0, len(items), size)]
    done = joblib.Parallel(n_jobs)(joblib.delayed(_map)(function, batch) for batch in batches)
    return [result for batch in done for result in batch]


def _map(function: Callable[[ItemT], ResultT], items: Sequence[ItemT]) -> list[ResultT]:
    return [function(item) for item in items]


def _test_fold(
    make: DecoderFactory,
    examples: Examples,
    prepared: Sequence[Any],
    split: tuple[BoolArray, BoolArray],
) -> tuple[FloatArray, list[str]]:
    training, held_out = split
    decoder = fit_on(make, examples, prepared, training)
    predicted = [decoder.predict(trial) for trial in compress(prepared, held_out)]
    return np.array(predicted), decoder.notes
