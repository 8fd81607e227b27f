"""Fits a model, and says how good it is."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from bci_online.analysis.calibration.held_out import HeldOut
from bci_online.analysis.calibration.scrutiny import warnings_about
from bci_online.analysis.calibration.short_windows import with_short_windows
from bci_online.analysis.calibration.training_trials import Examples, examples_from, task_of
from bci_online.analysis.evaluation.folds import (
    DecoderFactory,
    fit_on,
)
from bci_online.analysis.intents.calibration import calibrate_with_rest
from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Calibration
from bci_online.decoders import (
    DECODERS,
    RECOMMENDED_DECODER,
    decoder_params,
    decoder_type,
    make_decoder,
)
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.engine.confidence import TemperatureScaling
from bci_online.engine.model import Model, Task, Window

AUTO = "auto"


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
    fit = partial(fit_named, decoder=decoder, params=params or {}, advises=False)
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


def fit_named(
    examples: Examples, decoder: str | Recipe, params: Mapping[str, Any], *, advises: bool = True
) -> Model:
    """Fit one decoder, or for `auto` the best of all on the same folds.

    With `advises`, the calibration names another decoder that does clearly better.
    """
    if decoder == AUTO:
        return _fit_best(examples)
    make = partial(make_decoder, decoder, examples.task.setup, params)
    model = fit_model(examples, make, tested := HeldOut.of(examples, make))
    if advises and tested.can_be_clearly_beaten and not model.calibration.confounds:
        _advise(model.calibration, examples, tested)
    return model


def fit_model(
    examples: Examples, make: DecoderFactory, tested: HeldOut | None = None, n_choices: int = 1
) -> Model:
    """`n_choices` is how many decoders this one is the best of."""
    tested, labels = tested or HeldOut.of(examples, make), examples.labels
    decoder = fit_on(make, examples, tested.prepared, np.ones(len(labels), dtype=bool))
    warnings = warnings_about(examples, tested.accuracy, n_choices)
    notes = [fault.message for fault in warnings]
    if n_spoilt := len(examples.spoilt):
        notes.append(f"The accuracy counts {n_spoilt} of those too, since a run would score them.")
    calibration = Calibration(
        decoder=decoder.name,
        n_trials=len(labels),
        n_left_out=examples.n_left_out,
        accuracy=tested.accuracy,
        chance_limit=tested.chance_limit(n_choices),
        bands=decoder.bands,
        realised_bands=decoder.realised_bands,
        notes=[*notes, *decoder.notes],
        bad_channels=examples.bad_channels,
        confounds=examples.suspects.confounds(tested.accuracy),
        left_out=examples.left_out,
        warnings=[*dict.fromkeys(fault.code for fault in warnings)],
    )
    whole = TemperatureScaling.fit(tested.probabilities, labels)
    temperature = with_short_windows(whole, examples, tested.judges)
    return Model(examples.task, decoder, temperature, examples.usual_signal, calibration)


def _fit_best(examples: Examples) -> Model:
    tested, skipped = {}, []
    for name in DECODERS:
        try:
            tested[name] = HeldOut.of(examples, partial(make_decoder, name, examples.task.setup))
        except DataError as error:
            skipped.append(f"{name} was left out: {error}")
    if not tested:
        raise DataError(skipped[0])
    best = max(tested, key=lambda name: (tested[name].accuracy, decoder_type(name).adapts))
    make = partial(make_decoder, best, examples.task.setup)
    model = fit_model(examples, make, tested[best], len(tested))
    result = model.calibration
    result.candidates = {name: own.accuracy for name, own in tested.items()}
    result.notes += skipped
    result.notes.append(
        f"The best of {len(tested)} accuracies is a little optimistic, and its chance limit is "
        "higher for that."
    )
    return model


def _advise(result: Calibration, examples: Examples, tested: HeldOut) -> None:
    """Only one other is tried, since the participant is waiting."""
    name = DEFAULT_DECODER if result.decoder == RECOMMENDED_DECODER else RECOMMENDED_DECODER
    with suppress(DataError):
        other = HeldOut.of(examples, partial(make_decoder, name, examples.task.setup))
        if other.clearly_beats(tested):
            result.better_decoder = name
            result.notes.append(
                f"{name} is clearly better on these trials, with {other.accuracy:.0%} against "
                f"{tested.accuracy:.0%}. To use it, calibrate on the same recording with --decoder "
                f"{name}, or choose it under Fit again in the console."
            )
