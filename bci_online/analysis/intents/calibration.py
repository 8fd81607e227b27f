"""`calibrate --self-paced`: the usual model, and a rest model beside it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from bci_online.analysis.calibration.training_trials import (
    FEWEST_PER_CLASS,
    Examples,
    examples_from,
)
from bci_online.analysis.intents.fitting import (
    FEWEST_REST_SECONDS,
    fit_rest_model,
    too_little_rest,
)
from bci_online.analysis.intents.windows import RECOVERY_SECONDS, windows_of
from bci_online.core.errors import OptionError
from bci_online.core.plans.protocol import Protocol
from bci_online.core.rules import CURRENT_RULES
from bci_online.core.signal.marker_classes import Matcher, is_rest, plain
from bci_online.core.signal.recording import Entry, Marker, Recording
from bci_online.engine.intents.features import TangentMap
from bci_online.engine.markers_to_cues import Cues
from bci_online.engine.model import Model, Task
from bci_online.engine.playback import journal_of
from bci_online.engine.sliding_windows import TRAILING_SECONDS


def imagery_classes(task: Task) -> tuple[str, ...]:
    """Return the classes that can fire; refuse a task that cannot be self-paced."""
    if not (names := tuple(name for name in task.classes if not is_rest(name))):
        raise OptionError("every class is rest; --self-paced needs one kind of imagery or more.")
    if task.window[1] < 1:
        raise OptionError("--self-paced needs a --window that ends 1 s or more after the cue.")
    return names


def check_rest(task: Task, protocol: Protocol | None, n_trials: int | None) -> None:
    """Refuse before any trial is recorded, if the protocol leaves too little rest."""
    share = len(imagery_classes(task)) / len(task.classes)
    if protocol:
        period, busy = 60 * protocol.minutes / protocol.n_trials, task.window[1] + RECOVERY_SECONDS
        seconds = period - share * min(period, busy + TRAILING_SECONDS)
        if (total := seconds * min(protocol.n_trials, n_trials or math.inf)) < FEWEST_REST_SECONDS:
            raise too_little_rest(total)


def calibrate_with_rest(
    recordings: Sequence[Recording], task: Task, fit: Callable[[Examples], Model]
) -> Model:
    """`fit` makes the model that scores trials and gives `live` its probabilities."""
    classes = imagery_classes(task)
    examples = examples_from(_with_rest_trials(recordings, task), task)
    model = fit(examples)
    tangent_map = TangentMap.fit(examples.epochs, task.sfreq)
    windows = [windows_of(own, model, tangent_map, classes) for own in recordings]
    fitted = fit_rest_model(windows, tangent_map, classes, task.window[1])
    model.rest_model, model.calibration.self_paced = fitted
    return model


def _with_rest_trials(recordings: Sequence[Recording], task: Task) -> Sequence[Recording]:
    """A class of rest that is never cued gets the stretches that end at the other cues."""
    matcher = Matcher(task.classes)
    cued = {matcher.class_of(marker) for own in recordings for marker in own.events}
    uncued = [name for name in task.classes if is_rest(name) and name not in cued]
    if not uncued or cued <= {None}:
        return recordings
    text, (start, end) = plain(task.classes[uncued[0]][0]), task.window
    results, n_added = [], 0
    for recording in recordings:
        cues = Cues(task, CURRENT_RULES)
        times = [m.time for m in recording.markers if cues.starts_trial(m.time, m.text)]
        added = [
            Marker(time - end, text)
            for before, time in pairwise([recording.times[0] - end, *times])
            if time - end + start >= before + end + RECOVERY_SECONDS
        ]
        samples = np.searchsorted(recording.times, [marker.time for marker in added]).tolist()
        entries = [Entry(n, "marker", *marker) for n, marker in zip(samples, added, strict=True)]
        journal = sorted([*journal_of(recording), *entries], key=lambda entry: entry.sample)
        results.append(replace(recording, journal=tuple(journal)))
        n_added += len(added)
    if n_added < FEWEST_PER_CLASS:
        raise OptionError(
            f"there is too little rest: '{uncued[0]}' has no cues, and the pauses between trials "
            f"are shorter than the window of {end - start:g} s; record longer rests, as with "
            "--protocol self-paced-calibration, or start --window later."
        )
    return results
