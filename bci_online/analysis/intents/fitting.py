"""Fits the rest model, with its thresholds and probabilities from held-out stretches."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from bci_online.analysis.intents.thresholds import (
    THRESHOLDS,
    ThresholdSweep,
    count_events,
    false_rates,
)
from bci_online.analysis.intents.windows import STEP, UNLABELLED, Windows
from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.errors import DataError
from bci_online.core.wire.calibration_results import OperatingCurve, OperatingPoint
from bci_online.engine.intents.discriminant import REST, RestDiscriminant
from bci_online.engine.intents.features import TangentMap
from bci_online.engine.intents.rest_model import RestModel, class_probabilities, threshold_for
from bci_online.engine.intents.window_gate import AlphaGate
from bci_online.engine.sliding_windows import TRAILING_SECONDS

FEWEST_REST_SECONDS = 30.0
N_FOLDS = 5
ALPHA_QUANTILE = 0.99
SHOWN_RATES = (0.25, 0.5, 1.0, 2.0, 4.0)


def too_little_rest(seconds: float) -> DataError:
    return DataError(
        f"there is too little rest: --self-paced needs {FEWEST_REST_SECONDS:g} s of it, and "
        f"there are {seconds:.0f} s "
        "(rest counts from 2 s after a trial's window to the next cue); record with --protocol "
        "self-paced-calibration, add a class called rest, or end --window with the imagery."
    )


def fit_rest_model(
    recordings: Sequence[Windows],
    tangent_map: TangentMap,
    classes: tuple[str, ...],
    imagery_seconds: float,
) -> tuple[RestModel, OperatingCurve]:
    labels = np.concatenate([own.labels for own in recordings])
    if (rest_seconds := STEP * int((labels == REST).sum())) < FEWEST_REST_SECONDS:
        raise too_little_rest(rest_seconds)
    if missing := [name for index, name in enumerate(classes) if index not in labels]:
        raise DataError(
            f"no sliding window of '{missing[0]}' is usable; check the signal for gaps and muscle."
        )
    rests = _rest_means(recordings)
    features = np.concatenate([own.features - m for own, m in zip(recordings, rests, strict=True)])
    scores = _held_out_scores(features, labels, len(classes))
    scores -= scores[labels == REST].mean(axis=0)
    spreads = np.maximum(scores[labels == REST].std(axis=0), 1e-3)
    alphas = np.concatenate([own.alphas[own.usable] for own in recordings])
    alpha_limit = float(np.quantile(alphas, ALPHA_QUANTILE))
    edges = np.cumsum([len(own.times) for own in recordings])[:-1]
    replays = []
    for own, own_scores in zip(recordings, np.split(scores / spreads, edges), strict=True):
        gate = AlphaGate(alpha_limit, STEP)
        own.usable[own.usable] = [gate.passes(alpha) for alpha in own.alphas[own.usable]]
        replays.append(ThresholdSweep.of(own, own_scores))
    rates = false_rates(replays, classes, imagery_seconds)
    slope, intercept = _fit_log_odds(np.concatenate([own.evidence for own in replays]), labels)
    model = RestModel(
        classes=classes,
        tangent_map=tangent_map,
        rest=rests[-1],
        discriminant=_fit(features, labels, labels != UNLABELLED, len(classes)),
        spreads=spreads,
        alpha_limit=alpha_limit,
        thresholds=THRESHOLDS,
        false_rates=rates,
        slope=slope,
        intercept=intercept,
    )
    points = []
    for asked in SHOWN_RATES:
        threshold = threshold_for(asked, THRESHOLDS, rates)
        own_counts = count_events(replays, threshold, classes, imagery_seconds)[0]
        shares = own_counts.hit_rate or 0.0, own_counts.wrong_rate or 0.0
        points.append(OperatingPoint(asked, *shares, own_counts.false_per_minute, own_counts.delay))
    return model, OperatingCurve(rest_seconds, points)


def _rest_means(recordings: Sequence[Windows]) -> list[FloatArray]:
    """Each recording counts from its own rest, as a run will; one without any, from everyone's."""
    at_rest = [own.features[own.labels == REST] for own in recordings]
    overall = np.concatenate(at_rest).mean(axis=0)
    return [own.mean(axis=0) if len(own) * STEP > TRAILING_SECONDS else overall for own in at_rest]


def _fit(
    features: FloatArray, labels: IntArray, chosen: BoolArray, n_classes: int
) -> RestDiscriminant:
    return RestDiscriminant.fit(features[chosen], labels[chosen], n_classes, STEP)


def _held_out_scores(features: FloatArray, labels: IntArray, n_classes: int) -> FloatArray:
    """Each fold is one stretch of time, and no training window shares a sample with it."""
    scores, margin = np.zeros((len(labels), n_classes)), round(TRAILING_SECONDS / STEP)
    for tested in np.array_split(np.arange(len(labels)), N_FOLDS):
        chosen = labels != UNLABELLED
        chosen[max(0, tested[0] - margin) : tested[-1] + 1 + margin] = False
        if (resting := chosen & (labels == REST)).any():
            # The rest of the tested stretch must not help to place the classes.
            centred = features - features[resting].mean(axis=0)
            scores[tested] = centred[tested] @ _fit(centred, labels, chosen, n_classes).weights().T
    return scores


def _fit_log_odds(evidence: FloatArray, labels: IntArray) -> tuple[float, float]:
    """Return the slope and intercept under which the held-out labels are most likely."""
    evidence, labels = evidence[labels != UNLABELLED], labels[labels != UNLABELLED]

    def loss(line: FloatArray) -> float:
        probabilities = class_probabilities(evidence, line[0], line[1])
        return -float(np.log(probabilities[np.arange(len(labels)), labels] + 1e-9).mean())

    slope, intercept = optimize.minimize(loss, np.array([1.0, -1.0]), bounds=[(0, 10), (-30, 30)]).x
    return float(slope), float(intercept)
