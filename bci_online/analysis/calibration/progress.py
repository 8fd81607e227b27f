"""Estimates a calibration's accuracy while it runs, and whether more trials will help."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bci_online.analysis.calibration.fitting import AUTO
from bci_online.analysis.calibration.held_out import HeldOut
from bci_online.analysis.calibration.training_trials import Examples
from bci_online.analysis.evaluation import metrics
from bci_online.analysis.evaluation.folds import (
    DecoderFactory,
    fit_on,
    held_out,
    training_for,
)
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.calibration_results import Estimate, Verdict
from bci_online.decoders import RECOMMENDED_DECODER, make_decoder
from bci_online.engine.confidence import TemperatureScaling

FEWEST_PER_CLASS = 20
SETTLED_PER_CLASS = 40
"""With fewer, neither a flat learning curve nor a result at chance means much."""
NEAR_PERFECT = 0.85
SMALL_GAIN = 0.02
ADVICE: dict[Verdict, str] = {
    "early": "It is too early to tell; go on.",
    "improving": "More trials may help; go on.",
    "enough": "More trials are unlikely to help; you can stop and begin feedback.",
    "chance": "The classes cannot be told apart, and more of the same is unlikely to help; "
    "check the electrodes and the instructions.",
}


def estimate(examples: Examples, decoder: str, params: Mapping[str, Any]) -> Estimate:
    """Cross-validate as the calibration's end will; `auto` is judged by the recommended decoder."""
    name = RECOMMENDED_DECODER if decoder == AUTO else decoder
    make, labels = partial(make_decoder, name, examples.task.setup, params), examples.labels
    tested = HeldOut.of(examples, make)
    accuracy, limit, found = tested.accuracy, tested.chance_limit(), tested.probabilities
    low, high = metrics.wilson_interval(accuracy, len(tested.hits))
    per_class = np.bincount(labels).min()
    verdict: Verdict = "improving"
    if per_class < FEWEST_PER_CLASS:
        verdict = "early"
    elif low > NEAR_PERFECT and accuracy > limit:
        verdict = "enough"
    elif per_class >= SETTLED_PER_CLASS and accuracy <= limit:
        verdict = "chance"
    elif per_class >= SETTLED_PER_CLASS:
        from_half = _from_half(make, examples, tested.prepared, tested.folds)
        if _expected_accuracy(found, labels) - _expected_accuracy(from_half, labels) < SMALL_GAIN:
            verdict = "enough"
    return Estimate(len(labels), accuracy, low, high, limit, verdict, ADVICE[verdict])


def _from_half(
    make: DecoderFactory, examples: Examples, prepared: Sequence[Any], folds: IntArray
) -> FloatArray:
    """Predict the same folds from every second trial: a learning curve flattens as it goes."""
    judges = {}
    for fold in np.unique(folds).tolist():
        chosen = training_for(examples, folds == fold)
        for label in np.unique(examples.labels):
            chosen[np.flatnonzero(chosen & (examples.labels == label))[1::2]] = False
        judges[fold] = fit_on(make, examples, prepared, chosen)
    return held_out([judges[fold] for fold in folds.tolist()], prepared)


def _expected_accuracy(probabilities: FloatArray, labels: IntArray) -> float:
    """The mean calibrated probability of the decision, which is steadier than a count of hits."""
    tempered = TemperatureScaling.fit(probabilities, labels).apply(probabilities)
    return float(tempered.max(axis=1).mean())
