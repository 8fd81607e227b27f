"""Calibration and evaluation on recordings."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bci_online.analysis.evaluation.sessions import Evaluation, score_sessions
from bci_online.api.arguments import (
    ClassesLike,
    Sources,
    as_channels,
    as_classes,
    as_model,
    as_recordings,
    as_window,
)
from bci_online.builder.checks import checked
from bci_online.builder.offline import model_for
from bci_online.builder.options import SessionOptions
from bci_online.core.wire.messages import Adapt
from bci_online.engine.model import Model, Window
from bci_online.storage.user_code.naming import named_decoder
from bci_online.storage.user_code.trust import TrustLike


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
    options = SessionOptions(
        kind="calibration",
        decoder=None if decoder is None else named_decoder(decoder),
        params=params or {},
        classes=as_classes(classes, sources),
        window=as_window(window),
        channels=as_channels(channels),
        pooled=others,
        self_paced=self_paced,
    )
    return model_for(sources, checked(options))


def evaluate(
    recordings: Sources,
    model: Model | str | Path | None,
    *,
    adapt: Adapt = "supervised",
    classes: ClassesLike = None,
    window: Window | None = None,
    channels: str | Sequence[str] | None = None,
    trust: TrustLike = (),
) -> Evaluation:
    """Score recordings as consecutive live sessions would; `model` itself does not change.

    A `model` of None starts without a calibration, for `classes`, `window` and `channels`.
    """
    sources = as_recordings(recordings)
    given = SessionOptions(
        kind="run",
        model=None if model is None else as_model(model, trust),
        no_calibration=model is None,
        adapt=adapt,
        classes=as_classes(classes, sources),
        window=as_window(window),
        channels=as_channels(channels),
    )
    options = checked(given)
    return score_sessions(sources, model_for(sources, options), options.scoring)
