"""Calibration and evaluation on recordings."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bci_online.analysis import calibration, evaluation
from bci_online.analysis.examples import examples_from, task_of
from bci_online.api.arguments import (
    ClassesLike,
    Sources,
    as_adapt,
    as_classes,
    as_model,
    as_recordings,
)
from bci_online.decoders.pipeline import PipelineDecoder
from bci_online.engine.model import Model, Window
from bci_online.ground.channels import parse_channels
from bci_online.ground.messages import Adapt


def calibrate(
    recordings: Sources,
    *,
    decoder: Any = "awssp",
    params: Mapping[str, Any] | None = None,
    classes: ClassesLike = None,
    window: Window | None = None,
    channels: str | Sequence[str] | None = None,
) -> Model:
    """Fit a model on recordings or their paths, oldest first.

    `decoder` is a name, `"auto"`, or a scikit-learn classifier for (trials, channels, samples).
    `window` is in seconds after the cue; `classes` maps names to markers.
    """
    sources = as_recordings(recordings)
    named = as_classes(classes, sources)
    picked = parse_channels(channels) if isinstance(channels, str) else channels
    span = (float(window[0]), float(window[1])) if window else None
    if isinstance(decoder, str):
        return calibration.calibrate(
            sources, decoder=decoder, params=params, classes=named, window=span, channels=picked
        )
    task = task_of(sources, named, span, picked)
    make = partial(PipelineDecoder, task.setup, decoder)
    return calibration.fit_model(examples_from(sources, task), make)


def evaluate(
    recordings: Sources,
    model: Model | str | Path,
    *,
    adapt: Adapt = "supervised",
    classes: ClassesLike = None,
) -> evaluation.Evaluation:
    """Score recordings as consecutive live sessions would; `model` itself does not change."""
    sources = as_recordings(recordings)
    return evaluation.evaluate(
        sources,
        as_model(model),
        adapt=as_adapt(adapt),
        classes=as_classes(classes, sources),
    )
