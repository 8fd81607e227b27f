"""Held-out predictions: everything that uses labels is fitted inside the fold."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bci_online.analysis.calibration.training_trials import Examples
from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.errors import DataError
from bci_online.decoders.contract import AnyDecoder, TrainingSet

DecoderFactory = Callable[[], AnyDecoder]


def stratified_folds(labels: IntArray, n_folds: int, seed: int) -> IntArray:
    """Deal each class out over the folds, in a seeded order; return each trial's fold."""
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    folds = np.empty(len(labels), dtype=np.int64)
    folds[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % n_folds
    return folds


def trial_folds(examples: Examples, n_folds: int, seed: int) -> IntArray:
    """Return each trial's fold: stratified, and with windows that share samples in one fold.

    A long chain of such windows is cut into blocks, and `training_for` drops the seams.
    """
    places, labels = _places(examples), examples.labels
    order = np.argsort(places, kind="stable")
    chains = np.split(order, 1 + np.flatnonzero(np.diff(places[order]) >= 1))
    if len(chains) == len(labels):
        return stratified_folds(labels, n_folds, seed)
    random, longest = np.random.default_rng(seed), max(1, len(labels) // n_folds)
    blocks = []
    for chain in chains:
        first = int(random.integers(longest)) + 1 if len(chain) > longest else longest
        blocks += np.split(chain, range(first, len(chain), longest))
    shuffled = [blocks[index] for index in random.permutation(len(blocks))]
    folds = np.empty(len(labels), dtype=np.int64)
    counts = np.zeros((n_folds, labels.max() + 1), dtype=np.int64)
    for block in sorted(shuffled, key=len, reverse=True):
        own = np.bincount(labels[block], minlength=counts.shape[1])
        folds[block] = emptiest = np.lexsort((counts.sum(axis=1), counts @ own))[0]
        counts[emptiest] += own
    return folds


def training_for(examples: Examples, tested: BoolArray) -> BoolArray:
    """Choose the trials that share no sample with a tested one."""
    places = _places(examples)
    fenced = np.concatenate(([-np.inf], np.sort(places[tested]), [np.inf]))
    after = np.searchsorted(fenced, places)
    chosen = np.minimum(fenced[after] - places, places - fenced[after - 1]) >= 1
    left = np.bincount(examples.labels[chosen], minlength=examples.labels.max() + 1)
    if left.min() < 2 and (chosen != ~tested).any():
        raise DataError(
            "the trials' windows overlap so much that too few are left to train on apart from "
            "those tested; shorten --window, or record more trials."
        )
    return chosen


def _places(examples: Examples) -> FloatArray:
    """Put the trials on one axis, on which windows share samples if they are less than 1 apart."""
    task, sessions = examples.task, examples.sessions
    places = (examples.times - examples.times.min()) * task.sfreq / (task.n_samples - 0.5)
    places += sessions * (places.max() + 2)
    # A recording that is given twice has the same samples under another session's number.
    first_seen: dict[bytes, int] = {}
    for index, epoch in enumerate(examples.epochs):
        twin = first_seen.setdefault(epoch[:, :: max(1, epoch.shape[1] // 8)].tobytes(), index)
        if twin != index and np.array_equal(epoch, examples.epochs[twin]):
            places[index] = places[twin]
    return places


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


def judges_of(
    make: DecoderFactory, examples: Examples, prepared: Sequence[Any], folds: IntArray
) -> list[AnyDecoder]:
    """Return, for each trial, a decoder that never saw it."""
    fitted = {
        fold: fit_on(make, examples, prepared, training_for(examples, folds == fold))
        for fold in np.unique(folds).tolist()
    }
    return [fitted[fold] for fold in folds.tolist()]


def held_out(judges: Sequence[AnyDecoder], prepared: Sequence[Any]) -> FloatArray:
    """Return (trials, classes) probabilities."""
    return np.array([judge.predict(trial) for judge, trial in zip(judges, prepared, strict=True)])
