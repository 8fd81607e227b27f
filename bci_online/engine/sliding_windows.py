"""Conditioned windows that end at the newest sample, at a steady rate and without cues."""

from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.epoching import Epocher
from bci_online.engine.stamps import find_step, rate_is_off
from bci_online.engine.window_placement import Problem

TRAILING_SECONDS = 1.5
CONTEXT_SECONDS = 5.0
WARNINGS_PER_SECOND = 0.5
"""Only windows that do not overlap count towards a warning."""


def next_frame(count: int, sfreq: float, per_second: float) -> int:
    """Return the first sample count above `count` at which a frame is due.

    Frames fall on fixed sample numbers, so chunking does not move them.
    """
    per_frame = sfreq / per_second
    frame = int(count / per_frame)
    while (due := round(frame * per_frame)) <= count:
        frame += 1
    return due


def is_frame(count: int, sfreq: float, per_second: float) -> bool:
    return next_frame(count - 1, sfreq, per_second) == count


def trailing_window(epocher: Epocher, *, warn: bool = False) -> CheckedEpoch | None:
    count = epocher.buffer.count
    return window_between(
        epocher, count - round(TRAILING_SECONDS * epocher.sfreq), count, warn=warn
    )


def window_between(
    epocher: Epocher, start: int, stop: int, *, warn: bool = False
) -> CheckedEpoch | None:
    """Return None for less than a second, or where samples are missing or cannot be repaired."""
    buffer, sfreq = epocher.buffer, epocher.sfreq
    if not buffer.oldest <= start <= stop - sfreq or buffer.break_within(start, stop):
        return None
    context = max(buffer.oldest, start - round(CONTEXT_SECONDS * sfreq))
    stamps = buffer.stamps(context, stop)
    if find_step(stamps, sfreq, start - context, len(stamps)) or rate_is_off(stamps, sfreq):
        return None
    checked = epocher.stretch(start, stop, warn=warn)
    return None if isinstance(checked, Problem) else checked
