"""Decisions before a window is over: smoothed `live` probabilities, and early scores."""

from collections.abc import Iterator

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Live, Score
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.confidence import bar_of, confidence_of
from bci_online.engine.epoching import Epocher, Trial
from bci_online.engine.scoring import Scorer
from bci_online.engine.sliding_windows import window_between
from bci_online.engine.window_placement import first_sample

FRAMES_PER_SECOND = 16
SMOOTHING_SECONDS = 0.3
EARLIEST_SECONDS = 1.5


class Continuous:
    def __init__(self, epocher: Epocher, scorer: Scorer) -> None:
        self._epocher, self._scorer = epocher, scorer
        self._buffer, self._sfreq = epocher.buffer, epocher.sfreq
        self._names = list(epocher.task.classes)
        self._undecided = np.full(len(self._names), 1 / len(self._names))
        self._smoothed = self._undecided
        self._smoothed_for: int | None = None

    def current_trial(self) -> Trial | None:
        """Return the latest trial whose imagery is going on."""
        now = self._buffer.latest
        under_way = (
            trial
            for trial in reversed(self._epocher.waiting)
            if not trial.problem and trial.time <= now <= self._epocher.window_end(trial)
        )
        return next(under_way, None)

    def live(self, number: int | None, window: CheckedEpoch | None) -> Live:
        """Return this frame's message; without sound samples it falls back towards chance."""
        if number != self._smoothed_for:
            self._smoothed, self._smoothed_for = self._undecided, number
        target, checked = self._decide(window, self._scorer.model.temperature.live_factor)
        share = 1 - np.exp(-1 / (FRAMES_PER_SECOND * SMOOTHING_SECONDS))
        self._smoothed = self._smoothed + share * (target - self._smoothed)
        return Live(
            probabilities=dict(zip(self._names, self._smoothed.tolist(), strict=True)),
            bar=bar_of(self._smoothed),
            trial=number,
            confidence=confidence_of(self._smoothed),
            valid=checked is not None and checked.untrusted is None,
        )

    def early(self, trial: Trial, needed: float) -> Iterator[Score]:
        """Yield the trial's score now if the window so far gives `needed` confidence."""
        start = self._epocher.window_start(trial)
        if self._buffer.latest - start < EARLIEST_SECONDS:
            return
        if (
            consulted := first_sample(self._buffer, self._sfreq, start, round(self._sfreq))
        ) is None:
            return
        window = window_between(self._epocher, consulted.start, self._buffer.count)
        probabilities, checked = self._decide(window, self._scorer.model.temperature.early_factor)
        if confidence_of(probabilities) >= needed:
            score = self._scorer.score(trial, probabilities, self._buffer.latest, checked)
            score.early = True
            yield score

    def _decide(
        self, window: CheckedEpoch | None, factor: float
    ) -> tuple[FloatArray, CheckedEpoch | None]:
        probabilities = self._scorer.probabilities(window, factor) if window else None
        return (self._undecided, None) if probabilities is None else (probabilities, window)
