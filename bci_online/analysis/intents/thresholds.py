"""Replays held-out scores at every threshold, for the hit rate against false intents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.analysis.intents.events import (
    AFTERMATH_SECONDS,
    EventCounts,
    Imagery,
    follows_cue,
)
from bci_online.analysis.intents.windows import STEP, Windows
from bci_online.core.arrays import FloatArray
from bci_online.engine.intents.evidence import RELEASE, Evidence, Trigger

SPACING = 0.025
THRESHOLDS = RELEASE + SPACING * np.arange(4, 400)
COUNTED_EVENTS = 12
"""With fewer false intents than this, their rate comes from a fitted tail."""


@dataclass
class ThresholdSweep:
    """The evidence over one recording."""

    windows: Windows
    evidence: FloatArray
    frames: list[list[float] | None]
    """The same as the trigger takes it."""

    @classmethod
    def of(cls, windows: Windows, scores: FloatArray) -> "ThresholdSweep":
        n_classes = scores.shape[1]
        evidence, values = Evidence(np.eye(n_classes), np.zeros(n_classes), STEP), []
        frames: list[list[float] | None] = []
        for own, usable in zip(scores, windows.usable, strict=True):
            evidence.add(own if usable else None)
            values.append(evidence.values)
            frames.append(evidence.values.tolist() if usable and evidence.is_settled else None)
        return cls(windows, np.array(values), frames)


def count_events(
    replays: Sequence[ThresholdSweep],
    threshold: float,
    classes: Sequence[str],
    imagery_seconds: float,
) -> tuple[EventCounts, float]:
    """Also return the minutes of rest in which the trigger was not still held by imagery."""
    counts, n_exposed = EventCounts(), 0
    for replay in replays:
        trigger, intents, times = Trigger(threshold, STEP), [], replay.windows.times
        at_rest = ~follows_cue(times, replay.windows.cues, imagery_seconds + AFTERMATH_SECONDS)
        is_exposed = False
        for time, frame, rests in zip(times.tolist(), replay.frames, at_rest.tolist(), strict=True):
            is_exposed = rests and (is_exposed or trigger.is_armed)
            n_exposed += is_exposed and frame is not None
            if (fired := trigger.update(frame)) is not None:
                intents.append(Imagery(time, classes[fired]))
        counts.add(
            replay.windows.cues, intents, (float(times[0]), float(times[-1])), imagery_seconds
        )
    return counts, n_exposed * STEP / 60


def false_rates(
    replays: Sequence[ThresholdSweep], classes: Sequence[str], imagery_seconds: float
) -> FloatArray:
    """Return the false intents a minute to expect at each of `THRESHOLDS`.

    A few minutes of rest hold too few of them to count. By Rice's formula a smooth Gaussian
    process crosses a level u at a rate that falls as exp(-u² / 2s²), with s fitted to the highest.
    """
    n_false, minutes = np.zeros(len(THRESHOLDS)), np.ones(len(THRESHOLDS))
    highest = max(float(replay.evidence.max()) for replay in replays)
    for index in np.flatnonzero(highest >= THRESHOLDS):
        counts, exposed = count_events(replays, THRESHOLDS[index], classes, imagery_seconds)
        n_false[index], minutes[index] = counts.n_false, max(exposed, STEP / 60)
    rates = np.maximum.accumulate((n_false / minutes)[::-1])[::-1]
    n_false = np.maximum.accumulate(n_false[::-1])[::-1]
    first = int(np.argmax(n_false <= COUNTED_EVENTS))
    levels, n_tail = THRESHOLDS[first:], n_false[first]
    # One more event, of the spread that rest has by construction, stands in where there are none.
    variance = (SPACING * float(n_false[first:] @ levels) + 1) / (n_tail + 1)
    at_first = rates[first] if n_tail else 1 / minutes[first]
    rates[first:] = at_first * np.exp((levels[0] ** 2 - levels**2) / (2 * variance))
    return np.maximum.accumulate(rates[::-1])[::-1]
