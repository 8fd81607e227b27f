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
    """Fit a model on recordings, and cross-validate it.

    Parameters
    ----------
    recordings : path, Recording, mne.io.Raw, or a list of them
        Oldest first. A path is a file, a session folder or a BIDS folder. A Raw's cues are its
        annotations or its stim channel; what it marks as bad is not used.
    decoder : str or estimator, default None
        A decoder's name (None is "awssp"), "auto", "FILE.py:NAME", "MODULE:NAME", "NET.onnx", or a
        scikit-learn classifier of (trials, channels, samples) in microvolts.
    params : dict, default None
        The decoder's parameters, as `--set` gives them.
    classes : dict or str, default None
        Each class's markers, as in {"left": 769, "right": 770}. None is a session's own, or else
        left and right.
    window : (float, float), default None
        A trial's start and end, in seconds after the cue. None is a session's own, or (0.5, 4).
    channels : list of str, default None
        The channels to use, in order. None is every EEG channel.
    others : bool, default False
        The recordings are other people's: make a `riemann` model for someone new to start from.
    self_paced : bool, default False
        Learn rest too, for runs that give intents.

    Returns
    -------
    Model
        Its `calibration` has `accuracy` and `chance_limit` (0 to 1), `bands` in Hz, and `notes`.

    Examples
    --------
    >>> model = bci_online.calibrate("first.gdf", decoder="riemann", window=(0.5, 4))
    >>> print(model.calibration.accuracy)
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
    """Score recordings as consecutive live sessions would.

    Parameters
    ----------
    recordings : path, Recording, mne.io.Raw, or a list of them
        In time order, as for `calibrate`.
    model : Model, str, Path or None
        A model or its file, which does not change. None starts without a calibration.
    adapt : "supervised", "unsupervised" or "off", default "supervised"
        What the decoder learns from after each score.
    classes : dict or str, default None
        Other markers for the model's classes, as in {"left": 769, "right": 770}.
    window : (float, float), default None
        Without a model: a trial's start and end, in seconds after the cue.
    channels : list of str, default None
        Without a model: the channels to use. None is every EEG channel.
    trust : str or list of str, default ()
        Packages and `.py` files whose code a model file may use, as for `load_model`.

    Returns
    -------
    Evaluation
        With `accuracy` and `trusted_accuracy` (0 to 1) and `kappa`, each None if no trial counts;
        `trials`, a list of `Score`; `updates`; `warnings`; and the `model` as it ended.

    Examples
    --------
    >>> result = bci_online.evaluate("second.gdf", model, adapt="unsupervised")
    >>> print(result.accuracy, result.trials[0].probabilities)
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
