"""Held-out predictions: everything that uses labels is fitted inside the fold."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bci_online.analysis.examples import Examples
from bci_online.decoders.contract import AnyDecoder, TrainingSet
from bci_online.ground.arrays import BoolArray, FloatArray, IntArray

DecoderFactory = Callable[[], AnyDecoder]


def stratified_folds(labels: IntArray, n_folds: int, seed: int) -> IntArray:
    """Deal each class out over the folds, in a seeded order; return each trial's fold."""
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    folds = np.empty(len(labels), dtype=np.int64)
    folds[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % n_folds
    return folds


def fit_on(
    make: DecoderFactory, examples: Examples, prepared: Sequence[Any], chosen: BoolArray
) -> AnyDecoder:
    """Return a new decoder fitted on the chosen trials."""
    indices = np.flatnonzero(chosen).tolist()
    decoder = make()
    decoder.fit(
        TrainingSet(
            trials=[prepared[index] for index in indices],
            labels=examples.labels[indices],
            sessions=np.unique(examples.sessions[indices], return_inverse=True)[1],
            rest=[rest for index in indices if (rest := examples.rest[index]) is not None],
        )
    )
    return decoder


def held_out(
    make: DecoderFactory, examples: Examples, prepared: Sequence[Any], folds: IntArray
) -> FloatArray:
    """Return (trials, classes) probabilities, each from a decoder that never saw that trial."""
    probabilities = np.empty((len(prepared), len(examples.task.classes)))
    for fold in np.unique(folds):
        decoder = fit_on(make, examples, prepared, folds != fold)
        for index in np.flatnonzero(folds == fold).tolist():
            probabilities[index] = decoder.predict(prepared[index])
    return probabilities
