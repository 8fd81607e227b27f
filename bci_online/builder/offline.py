"""Models for sessions that are already recorded. The options must have been `checked`."""

import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from bci_online.analysis.calibration.fitting import fit_named, fit_recordings
from bci_online.analysis.calibration.pooling import calibrate_on_others
from bci_online.analysis.calibration.training_trials import task_of
from bci_online.analysis.calibration.uncalibrated import starting_model
from bci_online.builder.options import SessionOptions
from bci_online.core.errors import BciError, DataError
from bci_online.core.signal.recording import Recording
from bci_online.decoders import make_decoder
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.engine.model import Model, Task
from bci_online.storage.user_code.naming import OF_AN_OBJECT
from bci_online.storage.user_code.rehearsal import rehearse


def task_on(recordings: Sequence[Recording], options: SessionOptions) -> Task:
    return options.with_cue_gap(
        task_of(recordings, options.classes, options.window, options.channels)
    )


def model_for(recordings: Sequence[Recording], options: SessionOptions) -> Model:
    """Return the model that a calibration gives, or that a run starts with."""
    decoder, params = options.decoder, options.params
    if options.kind == "run":
        return options.model or starting_model(task_on(recordings, options), params, options.adapt)
    if options.pooled:
        return calibrate_on_others(
            recordings,
            params=params,
            classes=options.classes,
            window=options.window,
            channels=options.channels,
        )
    task = task_on(recordings, options)
    _rehearse(decoder, task, params)
    fit = partial(fit_named, decoder=decoder, params=params)
    return fit_recordings(recordings, task, fit, options.self_paced)


def _rehearse(decoder: str | Recipe, task: Task, params: Mapping[str, Any]) -> None:
    """An estimator object is of use without a file, and need not work on noise."""
    try:
        rehearse(decoder, task.setup, params)
    except BciError as error:
        if not (isinstance(decoder, Recipe) and decoder.name == OF_AN_OBJECT):
            raise
        make_decoder(decoder, task.setup, params)
        if not isinstance(error, DataError):
            warnings.warn(str(error), stacklevel=4)
