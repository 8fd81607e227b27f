"""Estimates a calibration's accuracy while it runs, and whether more trials will help."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from bci_online.analysis import metrics
from bci_online.analysis.calibration import AUTO, N_FOLDS
from bci_online.analysis.folds import held_out, stratified_folds
from bci_online.analysis.training_trials import Examples
from bci_online.core.calibration_estimate import Estimate, Verdict
from bci_online.decoders import RECOMMENDED_DECODER, make_decoder

FEWEST_PER_CLASS = 20
ADVICE: dict[Verdict, str] = {
    "early": "It is too early to tell; go on.",
    "improving": "More trials are likely to help; go on.",
    "enough": "More trials are unlikely to help; you can stop and begin feedback.",
    "chance": "The classes cannot be told apart, and more of the same is unlikely to help; "
    "check the electrodes and the instructions.",
}


def estimate(examples: Examples, decoder: str, params: Mapping[str, Any]) -> Estimate:
    """Cross-validate as the calibration's end will; `auto` is judged by the recommended decoder."""
    name = RECOMMENDED_DECODER if decoder == AUTO else decoder
    make, labels = partial(make_decoder, name, examples.task.setup, params), examples.labels
    prepared = list(map(make().prepare, examples.epochs))
    found = held_out(make, examples, prepared, stratified_folds(labels, N_FOLDS, seed=0))
    matrix = metrics.confusion(labels, found.argmax(axis=1), len(examples.task.classes))
    accuracy, limit = metrics.accuracy(matrix) or 0.0, metrics.chance_limit_of(matrix)
    low, high = metrics.wilson_interval(accuracy, len(labels))
    verdict: Verdict = "enough" if low > 0.75 else "improving"
    if matrix.sum(axis=1).min() < FEWEST_PER_CLASS:
        verdict = "early"
    return Estimate(len(labels), accuracy, low, high, limit, verdict, ADVICE[verdict])
