"""Calibration and evaluation on recordings."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bci_online.analysis.calibration import fitting as calibration
from bci_online.analysis.calibration import pooling
from bci_online.analysis.calibration.training_trials import Examples, task_of
from bci_online.analysis.calibration.uncalibrated import starting_model
from bci_online.analysis.evaluation import sessions as evaluation
from bci_online.api.arguments import (
    ClassesLike,
    Sources,
    as_adapt,
    as_channels,
    as_classes,
    as_model,
    as_recordings,
    as_window,
    require_no_model,
)
from bci_online.core.wire.messages import Adapt
from bci_online.decoders.pipeline import PipelineDecoder
from bci_online.engine.model import Model, Window


def calibrate(
    recordings: Sources,
    *,
    decoder: Any = None,
    params: Mapping[str, Any] | None = None,
    classes: ClassesLike = None,
    window: Window | None = None,
    channels: str | Sequence[str] | None = None,
    others: bool = False,
    self_paced: bool = False,
) -> Model:
    """Fit a model on recordings or their paths, oldest first.

    `decoder` is a name (by default `"awssp"`), `"auto"`, or a scikit-learn classifier for
    (trials, channels, samples). `window` is in seconds after the cue; `classes` maps names to
    markers. With `others` the recordings are other people's, and the decoder is `"riemann"`.
    With `self_paced` the model learns rest too.
    """
    sources = as_recordings(recordings)
    named = as_classes(classes, sources)
    picked, span = as_channels(channels), as_window(window)
    if others:
        pooling.check_pooling(decoder, self_paced)
        return pooling.calibrate_on_others(
            sources, params=params, classes=named, window=span, channels=picked
        )
    decoder = "awssp" if decoder is None else decoder
    task = task_of(sources, named, span, picked)
    if isinstance(decoder, str):
        calibration.check_decoder(decoder, params or {})
        fit = partial(calibration.fit_named, decoder=decoder, params=params or {})
    else:
        fit = partial(_fit_pipeline, pipeline=decoder)
    return calibration.fit_recordings(sources, task, fit, self_paced=self_paced)


def _fit_pipeline(examples: Examples, pipeline: Any) -> Model:
    return calibration.fit_model(examples, partial(PipelineDecoder, examples.task.setup, pipeline))


def evaluate(
    recordings: Sources,
    model: Model | str | Path | None,
    *,
    adapt: Adapt = "supervised",
    classes: ClassesLike = None,
    window: Window | None = None,
    channels: str | Sequence[str] | None = None,
) -> evaluation.Evaluation:
    """Score recordings as consecutive live sessions would; `model` itself does not change.

    A `model` of None starts without a calibration, for `classes`, `window` and `channels`.
    """
    sources, adapt = as_recordings(recordings), as_adapt(adapt)
    named = as_classes(classes, sources)
    require_no_model(model, window, channels)
    if model is None:
        task = task_of(sources, named, as_window(window), as_channels(channels))
        model = starting_model(task, {}, adapt)
    return evaluation.evaluate(sources, as_model(model), adapt=adapt, classes=named)
