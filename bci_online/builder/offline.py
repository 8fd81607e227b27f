"""Models for sessions that are already recorded. The options must have been `checked`."""

from collections.abc import Sequence
from functools import partial

from bci_online.analysis.calibration.fitting import fit_model, fit_named, fit_recordings
from bci_online.analysis.calibration.pooling import calibrate_on_others
from bci_online.analysis.calibration.training_trials import Examples, task_of
from bci_online.analysis.calibration.uncalibrated import starting_model
from bci_online.builder.options import SessionOptions
from bci_online.core.signal.recording import Recording
from bci_online.decoders.pipeline import PipelineDecoder
from bci_online.engine.model import Model, Task


def task_on(recordings: Sequence[Recording], options: SessionOptions) -> Task:
    return task_of(recordings, options.classes, options.window, options.channels)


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

    def fit(examples: Examples) -> Model:
        if isinstance(decoder, str):
            return fit_named(examples, decoder, params)
        return fit_model(examples, partial(PipelineDecoder, examples.task.setup, decoder))

    return fit_recordings(recordings, task_on(recordings, options), fit, options.self_paced)
