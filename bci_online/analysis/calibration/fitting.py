"""Fits a model, and says how good it is."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bci_online.analysis.calibration.short_windows import with_short_windows
from bci_online.analysis.calibration.training_trials import Examples, examples_from, task_of
from bci_online.analysis.evaluation import metrics
from bci_online.analysis.evaluation.folds import (
    DecoderFactory,
    fit_on,
    held_out,
    judges_of,
    trial_folds,
)
from bci_online.analysis.intents.calibration import calibrate_with_rest
from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Calibration
from bci_online.decoders import DECODERS, decoder_params, make_decoder
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.engine.confidence import TemperatureScaling
from bci_online.engine.model import Model, Task, Window

AUTO = "auto"
N_FOLDS = 5


def calibrate(
    recordings: Sequence[Recording],
    *,
    decoder: str = DEFAULT_DECODER,
    params: Mapping[str, Any] | None = None,
    classes: Classes | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
    with_rest: bool = False,
) -> Model:
    """Calibrate on recordings, oldest first."""
    check_decoder(decoder, params or {})
    task = task_of(recordings, classes, window, channels)
    fit = partial(fit_named, decoder=decoder, params=params or {})
    return fit_recordings(recordings, task, fit, with_rest)


def fit_recordings(
    recordings: Sequence[Recording],
    task: Task,
    fit: Callable[[Examples], Model],
    with_rest: bool = False,
) -> Model:
    """`with_rest` also learns rest, for intents."""
    if with_rest:
        return calibrate_with_rest(recordings, task, fit)
    return fit(examples_from(recordings, task))


def check_decoder(decoder: str | Recipe, params: Mapping[str, Any]) -> None:
    """Refuse a wrong name or parameter before any trial is recorded."""
    if decoder != AUTO:
        decoder_params(decoder, params)
    elif params:
        raise OptionError("--set needs one decoder, not auto; choose it with --decoder.")


def fit_named(examples: Examples, decoder: str | Recipe, params: Mapping[str, Any]) -> Model:
    """Fit one decoder, or for `auto` all of them on the same folds, keeping the best."""
    setup = examples.task.setup
    if decoder != AUTO:
        return fit_model(examples, partial(make_decoder, decoder, setup, params))
    models, skipped = [], []
    for name in DECODERS:
        try:
            models.append(fit_named(examples, name, {}))
        except DataError as error:
            skipped.append(f"{name} was left out: {error}")
    if not models:
        raise DataError(skipped[0])
    best = max(models, key=lambda model: (model.calibration.accuracy, model.decoder.adapts))
    best.calibration.candidates = {m.decoder.name: m.calibration.accuracy for m in models}
    best.calibration.notes += [*skipped, "The best of several accuracies is a little optimistic."]
    return best


def fit_model(examples: Examples, make: DecoderFactory) -> Model:
    labels = examples.labels
    prepared = list(map(make().prepare, examples.epochs))
    judges = judges_of(make, examples, prepared, trial_folds(examples, N_FOLDS, seed=0))
    probabilities = held_out(judges, prepared)
    decoder = fit_on(make, examples, prepared, np.ones(len(labels), dtype=bool))
    matrix = metrics.confusion(labels, probabilities.argmax(axis=1), len(examples.task.classes))
    calibration = Calibration(
        decoder=decoder.name,
        n_trials=len(labels),
        n_left_out=examples.n_left_out,
        accuracy=metrics.accuracy(matrix) or 0.0,
        chance_limit=metrics.chance_limit_of(matrix),
        bands=decoder.bands,
        realised_bands=decoder.realised_bands,
        notes=[*examples.notes, *decoder.notes],
        bad_channels=examples.bad_channels,
    )
    if confounds := examples.suspects.confounds(calibration.accuracy):
        calibration.confounds = confounds
        calibration.notes.insert(0, examples.suspects.sentence())
    temperature = with_short_windows(
        TemperatureScaling.fit(probabilities, labels), examples, judges
    )
    return Model(examples.task, decoder, temperature, examples.usual_signal, calibration)
