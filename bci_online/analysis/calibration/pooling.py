"""A model for a new participant, from the recordings of others."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from msgspec.structs import replace

from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.analysis.calibration.uncalibrated import uncalibrated_model
from bci_online.analysis.evaluation import metrics
from bci_online.core.errors import DataError
from bci_online.core.signal.channels import find_channel, shortlist
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import Recording
from bci_online.decoders.riemann import Riemann
from bci_online.decoders.riemann.other_people import Pool
from bci_online.engine.model import Model, Window

HELD_OUT_NOTE = (
    "The accuracy is that of each recording, centred on itself and decoded from the others. "
    "Run this model with adaptation, so that it centres on the new participant."
)


def calibrate_on_others(
    recordings: Sequence[Recording],
    *,
    params: Mapping[str, Any] | None = None,
    classes: Classes | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
) -> Model:
    """Fit `riemann` for the montage `channels`, by default the last recording's.

    Each recording gives what it has of those channels; only one at a time is held in memory.
    """
    task = task_of(recordings[-1:], classes, window)
    model = uncalibrated_model(replace(task, channels=tuple(channels or task.channels)), params)
    decoder, result = model.decoder, model.calibration
    assert isinstance(decoder, Riemann)
    pool, skipped, unseen = Pool(decoder.fitter), [], set(model.task.channels)
    for recording in recordings:
        own = [n for n in pool.channels if find_channel(n, recording.info.eeg_channels) is not None]
        try:
            if len(own) < 2:
                raise DataError(f"it has fewer than two of {shortlist(pool.channels)}.")
            examples = examples_from([recording], replace(task, channels=tuple(own)))
        except DataError as error:
            skipped.append(f"'{recording.info.name}' is left out: {error}")
            continue
        prepared = list(map(decoder.prepare, examples.epochs))
        pool.add(examples.task.channels, prepared, examples.labels)
        result.n_left_out += examples.n_left_out
        unseen -= set(own)
    if len(skipped) == len(recordings):
        raise DataError(f"no recording can be used. {skipped[0]}")
    decoder.fitted = pool.fitted()
    matrix = metrics.confusion(*pool.held_out(), len(task.classes))
    result.n_trials, result.accuracy = int(np.sum(matrix)), metrics.accuracy(matrix) or 0.0
    result.chance_limit, result.bands = metrics.chance_limit_of(matrix), []
    result.notes = [HELD_OUT_NOTE, *skipped]
    if unknown := [name for name in pool.channels if name in unseen]:
        result.notes.append(f"No recording has {shortlist(unknown)}; the session will learn those.")
    return model
