"""The engine in the caller's own loop."""

import copy
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.analysis.calibration.training_trials import task_for
from bci_online.analysis.calibration.uncalibrated import starting_model
from bci_online.api.arguments import ClassesLike, as_channels, as_classes, as_model, as_window
from bci_online.builder.checks import checked
from bci_online.builder.options import SessionOptions
from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.limits import check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names
from bci_online.core.signal.marker_classes import HIDDEN_CUE, plain
from bci_online.core.signal.recording import Entry, SignalInfo
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Adapt, Fault, Message
from bci_online.engine.feedback import feedback_engine
from bci_online.engine.model import Model, Window
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.server.session.watchdog import watch
from bci_online.storage.user_code.trust import TrustLike

ModelLike = Model | str | Path
REFIT_PATIENCE_SECONDS = 30.0
"""Samples may be pushed faster than they were recorded, which leaves a refit no time."""
UNIT_SECONDS = 0.5
USUAL_LARGEST_STEP = 10.0
MOST_TIMES_LARGER = 100
"""A median step so far above a calibration window's largest is in another unit."""
MOST_TIMES_SMALLER = 400.0
"""So is one that lies so far below it."""


class Session:
    """A feedback session with no socket and no folder: push samples, and get messages.

    Its scores are those of `evaluate` on the same samples and cues, however they are cut into
    chunks. Time is counted in samples, from 0 s at the first. It records nothing.

    Parameters
    ----------
    model : Model, str, Path or None
        A model or its file; the session adapts a copy. None starts without a calibration, and
        needs `sfreq` and `channels`.
    sfreq : float, default None
        The rate of the samples in Hz; by default the model's.
    channels : list of str, default None
        The name of each row that is pushed; by default those that the model was calibrated with.
    adapt : "supervised", "unsupervised" or "off", default "supervised"
        What the decoder learns from after each score.
    threshold : float, default 0.0
        A score whose confidence (0 to 1) is lower is marked `unsure`.
    early : float, default None
        Score a trial as soon as the confidence (0 to 1) is this high.
    live : bool, default False
        Also give 16 `Live` frames a second during each trial.
    free : bool, default False
        Give `Live` frames all the time, with or without cues.
    self_paced : bool, default False
        Give an `Intent` when imagery begins. The model must have learnt rest.
    false_per_minute : float, default 1.0
        How many intents may fire in a minute of rest.
    also : list of Model, str or Path, default ()
        Further models, or "static" for this one held still. Their scores have the topic `compare`.
    params : dict, default None
        The decoder's parameters that can change after calibration, as `--set` gives them.
    classes : dict or str, default None
        Without a model: the classes, as for `calibrate`.
    window : (float, float), default None
        Without a model: a trial's start and end, in seconds after the cue.
    trust : str or list of str, default ()
        As for `load_model`.

    Attributes
    ----------
    model : Model
        The model as it has adapted so far, for `save_model`.

    Examples
    --------
    >>> session = bci_online.Session("first.bci", sfreq=250, channels=["C3", "Cz", "C4"])
    >>> session.cue("left")
    >>> for message in session.push(chunk):
    ...     if message.topic == "score":
    ...         print(message.predicted, message.confidence)
    """

    def __init__(
        self,
        model: ModelLike | None,
        sfreq: float | None = None,
        channels: str | Sequence[str] | None = None,
        adapt: Adapt = "supervised",
        *,
        threshold: float = 0.0,
        early: float | None = None,
        live: bool = False,
        free: bool = False,
        self_paced: bool = False,
        false_per_minute: float = DEFAULT_FALSE_PER_MINUTE,
        also: ModelLike | Sequence[ModelLike] = (),
        params: Mapping[str, Any] | None = None,
        classes: ClassesLike = None,
        window: Window | None = None,
        trust: TrustLike = (),
    ) -> None:
        others = [also] if isinstance(also, ModelLike) else also
        options = SessionOptions(
            kind="run",
            model=None if model is None else as_model(model, trust),
            no_calibration=model is None,
            params=params or {},
            classes=as_classes(classes),
            window=as_window(window),
            adapt=adapt,
            threshold=threshold,
            early=early,
            live=live,
            free=free,
            self_paced=self_paced,
            false_per_minute=false_per_minute,
            compare_static=any(map(_is_static, others)),
            compared=[_compared(own, adapt, trust) for own in others if not _is_static(own)],
        )
        options = checked(options)
        info = _signal(options.model, sfreq, as_channels(channels))
        self._sfreq = info.sfreq
        self.model = copy.deepcopy(options.model) or starting_model(
            task_for(info, options.classes, options.window), options.params, adapt
        )
        compared = [own._replace(model=copy.deepcopy(own.model)) for own in options.compared]
        self._engine = feedback_engine(info, self.model, options.scoring, compared)
        self._waiting: list[Message] = list(self._engine.opening())
        self._first_samples: FloatArray | None = np.empty((len(self._engine.epocher.rows), 0))
        self._counts: dict[str, int] = {}
        watch(self._engine, lambda _: None, self._warn, REFIT_PATIENCE_SECONDS)

    def push(self, samples: Any) -> list[Message]:
        """Take the next samples, and return the messages that they complete.

        Parameters
        ----------
        samples : array of shape (channels, samples)
            In microvolts, unfiltered, and of any length. NaN stands for a lost sample. A wrong
            shape is refused, and so is a start in another unit; nothing is then taken.

        Returns
        -------
        list of Score, Live, Intent, Update and Fault
            In order, each with a `topic`. Other topics, such as `weights`, come too.
        """
        values, count = self._checked(samples), self._engine.buffer.count
        self._check_unit(values)
        stamps = np.arange(count, count + values.shape[1]) / self._sfreq
        for message in self._engine.feed(values, stamps):
            self._waiting.append(message)
        messages, self._waiting = self._waiting, []
        for message in messages:
            message.seq = self._counts[message.topic] = self._counts.get(message.topic, 0) + 1
            message.t = getattr(message, "decided_time", self._engine.buffer.count / self._sfreq)
        return messages

    def cue(self, label: str | None = None) -> None:
        """Begin a trial at the next sample to be pushed.

        Parameters
        ----------
        label : str, default None
            One of the model's classes. None hides the class: the trial is scored, and its label
            is not learnt.

        Returns
        -------
        None
            The score comes from the `push` that completes the model's window.
        """
        classes, count = self._engine.task.classes, self._engine.buffer.count
        name = label if label is None or label in classes else self._engine.cues.label(str(label))
        if label is not None and name is None:
            raise OptionError(
                f"there is no class '{label}'; give one of {', '.join(classes)}, or None."
            )
        marker = HIDDEN_CUE if name is None else plain(classes[name][0])
        self._waiting += self._engine.take(Entry(count, "marker", count / self._sfreq, marker))

    def _warn(self, fault: Fault) -> None:
        self._waiting.append(fault)

    def _checked(self, samples: Any) -> FloatArray:
        n_channels = len(self._engine.info.channels)
        try:
            values = np.asarray(samples, dtype=np.float64)
        except (TypeError, ValueError):
            raise DataError(
                f"push got a {type(samples).__name__} that is no array of numbers; give "
                "(channels, samples) in microvolts."
            ) from None
        if values.ndim != 2 or len(values) != n_channels:
            is_turned = values.ndim == 2 and values.shape[1] == n_channels
            way_out = "transpose it" if is_turned else "name each row with channels="
            raise DataError(
                f"push got the shape {values.shape}, and needs (channels, samples) with "
                f"{n_channels} channels; {way_out if values.ndim == 2 else 'give two axes'}."
            )
        return values

    def _check_unit(self, values: FloatArray) -> None:
        """Judge the steps between the first samples, in which an offset plays no part."""
        if self._first_samples is None:
            return
        enough = math.ceil(UNIT_SECONDS * self._sfreq)
        seen = np.hstack([self._first_samples, values[self._engine.epocher.rows, : 4 * enough]])
        steps = np.abs(np.diff(seen))
        steps = steps[np.isfinite(steps) & (steps > 0)]
        usual = float(np.median(self.model.usual_signal.swings[1]))
        usual = usual if 0 < usual < math.inf else USUAL_LARGEST_STEP
        step = float(np.median(steps)) if len(steps) >= 8 else math.nan
        if step < usual / MOST_TIMES_SMALLER:
            unit, factor = ("volts", "1e6") if step < 1e-4 else ("millivolts", "1e3")
            raise DataError(
                f"push got samples that differ by about {step:.1g}, which looks like {unit}; "
                f"multiply them by {factor} to give microvolts."
            )
        if step > usual * MOST_TIMES_LARGER:
            raise DataError(
                f"push got samples that differ by about {step:.0f}, which looks like nanovolts or "
                "an amplifier's counts; scale them to microvolts."
            )
        is_settled = seen.shape[1] >= enough and not math.isnan(step)
        self._first_samples = None if is_settled else seen[:, -enough:]


def _signal(model: Model | None, sfreq: float | None, channels: Sequence[str] | None) -> SignalInfo:
    if model:
        sfreq = model.task.sfreq if sfreq is None else sfreq
        channels = (model.task.montage or model.task.channels) if channels is None else channels
    if sfreq is None or channels is None:
        raise OptionError("without a model the signal is not known; give sfreq and channels.")
    check_signal_size("the session", len(channels), sfreq)
    names = fill_names(list(channels))
    return SignalInfo("the session", float(sfreq), names, tuple(map(channel_kind, names)))


def _is_static(model: ModelLike) -> bool:
    return isinstance(model, str) and model == "static"


def _compared(model: ModelLike, adapt: Adapt, trust: TrustLike) -> ComparedDecoder:
    name = model.decoder.name if isinstance(model, Model) else Path(model).stem
    return ComparedDecoder(name, as_model(model, trust), adapt)
