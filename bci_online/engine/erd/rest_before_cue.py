"""Finds the rest that a trial's ERD is measured against."""

import itertools
from collections.abc import Iterable

from bci_online.core.errors import DataError
from bci_online.core.signal.marker_classes import DEFAULT_CLASSES, Matcher
from bci_online.core.signal.recording import Recording
from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.model import DEFAULT_CUE_GAP, Task, Window
from bci_online.engine.window_placement import Problem, first_sample, place

LENGTHS = (3.0, 2.5, 2.0, 1.5, 1.0)
"""Seconds before the cue; the longest that is whole and free is used."""
SETTLING_SECONDS = 0.5
"""After a window's end the rhythm is still on its way back."""
NO_REST = Problem("no-rest", "there is less than a second of rest before its cue")


def free_seconds(cue_gap: float, window: Window) -> float:
    return cue_gap - window[1] - SETTLING_SECONDS + 1e-3


def rest_samples(buffer: SampleBuffer, sfreq: float, cue: float, free: float) -> range | Problem:
    """Call once the cue is well in the past. `free` is the most seconds that can be rest."""
    problem = NO_REST
    for seconds in (length for length in LENGTHS if length <= free):
        n_samples = round(seconds * sfreq)
        consulted = first_sample(buffer, sfreq, cue - seconds, n_samples)
        if isinstance(start := place(buffer, sfreq, consulted, n_samples), int):
            return range(start, start + n_samples)
        if start and start.code != "missing":
            problem = Problem(start.code, f"in the rest before its cue, {start.reason}")
    return problem


def require_rest(cue_times: Iterable[float], window: Window, source: str) -> None:
    """Refuse cues that mostly follow each other too closely."""
    gaps = sorted(later - earlier for earlier, later in itertools.pairwise(sorted(cue_times)))
    gaps = [gap for gap in gaps if gap > DEFAULT_CUE_GAP]
    if gaps and free_seconds(usual := gaps[len(gaps) // 2], window) < LENGTHS[-1]:
        needed = window[1] + SETTLING_SECONDS + LENGTHS[-1]
        raise DataError(
            f"{source} has no rest before its cues, which ERD is measured against: they are "
            f"{usual:.1f} s apart, and the window {window[0]:g}:{window[1]:g} needs {needed:g} s; "
            "leave a pause between trials."
        )


def require_rest_in(recording: Recording, task: Task) -> None:
    """The other hand's trial is no rest, even if it is not among the classes."""
    known = Matcher(task.classes), Matcher(DEFAULT_CLASSES)
    times = {own.time for own in recording.markers if any(m.class_of(own.text) for m in known)}
    require_rest(times, task.window, f"'{recording.info.name}'")
