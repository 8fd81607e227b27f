"""Scores intents by events. Imagery is taken to last from its cue to the end of the window."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray

HIT_GRACE_SECONDS = 0.5
AFTERMATH_SECONDS = 1.5


class Imagery(NamedTuple):
    """A cue for imagery, whose class may be hidden, or an intent."""

    time: float
    label: str | None


@dataclass
class EventCounts:
    """The rates are None where there is nothing to divide by."""

    n_trials: int = 0
    n_wrong: int = 0
    n_false: int = 0
    rest_seconds: float = 0.0
    delays: list[float] = field(default_factory=list)
    """From the cue to the intent, for each hit."""

    def add(
        self,
        cues: Sequence[Imagery],
        intents: Sequence[Imagery],
        span: tuple[float, float],
        imagery_seconds: float,
    ) -> None:
        """Count one recording that lasts over `span`; both lists are in time order."""
        times = np.array([intent.time for intent in intents])
        for cue in cues:
            if cue.label is None:
                continue
            self.n_trials += 1
            first = int(np.searchsorted(times, cue.time))
            if (
                first < len(times)
                and times[first] <= cue.time + imagery_seconds + HIT_GRACE_SECONDS
            ):
                if intents[first].label == cue.label:
                    self.delays.append(float(times[first] - cue.time))
                else:
                    self.n_wrong += 1
        busy = imagery_seconds + AFTERMATH_SECONDS
        self.n_false += int((~follows_cue(times, cues, busy)).sum())
        starts = np.array([cue.time for cue in cues])
        ends = np.minimum(starts + busy, np.append(starts[1:], np.inf))
        self.rest_seconds += span[1] - span[0]
        self.rest_seconds -= float((np.clip(ends, *span) - np.clip(starts, *span)).sum())

    @property
    def hit_rate(self) -> float | None:
        return len(self.delays) / self.n_trials if self.n_trials else None

    @property
    def wrong_rate(self) -> float | None:
        return self.n_wrong / self.n_trials if self.n_trials else None

    @property
    def false_per_minute(self) -> float | None:
        return 60 * self.n_false / self.rest_seconds if self.rest_seconds > 1e-6 else None

    @property
    def delay(self) -> float | None:
        return float(np.median(self.delays)) if self.delays else None


def follows_cue(times: FloatArray, cues: Sequence[Imagery], seconds: float) -> BoolArray:
    """Tell which times lie at most `seconds` after a cue."""
    starts = np.array([-np.inf, *(cue.time for cue in cues)])
    return times - starts[np.searchsorted(starts, times, side="right") - 1] <= seconds
