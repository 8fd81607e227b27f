"""Decisions before a window is over: smoothed `live` probabilities, and early scores."""

from collections.abc import Iterator

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.messages import Live, Score
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.confidence import bar_of, confidence_of
from bci_online.engine.epoching import Cutter, Trial
from bci_online.engine.scoring import Scorer
from bci_online.engine.stamps import find_step, rate_is_off
from bci_online.engine.window_placement import Problem, first_sample

FRAMES_PER_SECOND = 16
TRAILING_SECONDS = 1.5
SMOOTHING_SECONDS = 0.3
EARLIEST_SECONDS = 1.5
CONTEXT_SECONDS = 5.0
WARNING_FRAMES = 2 * FRAMES_PER_SECOND


class Continuous:
    """Frames fall on fixed sample numbers, so chunking does not move them."""

    def __init__(self, cutter: Cutter, scorer: Scorer) -> None:
        self._cutter, self._scorer = cutter, scorer
        self._buffer, self._sfreq = cutter.buffer, cutter.sfreq
        self._names = list(cutter.task.classes)
        self._undecided = np.full(len(self._names), 1 / len(self._names))
        self._smoothed = self._undecided
        self._smoothed_for: int | None = None
        self._n_frames = 0

    def next_frame(self, count: int) -> int:
        """Return the first sample count above `count` at which a frame is due."""
        per_frame = self._sfreq / FRAMES_PER_SECOND
        frame = int(count / per_frame)
        while (due := round(frame * per_frame)) <= count:
            frame += 1
        return due

    def current_trial(self) -> Trial | None:
        """Return the latest trial whose imagery is going on."""
        now = self._buffer.latest
        under_way = (
            trial
            for trial in reversed(self._cutter.waiting)
            if not trial.problem and trial.time <= now <= self._cutter.window_end(trial)
        )
        return next(under_way, None)

    def live(self, trial: Trial | None, *, warn: bool) -> Live:
        """Return this frame's message; without sound samples it falls back towards chance."""
        number = trial.number if trial else None
        if number != self._smoothed_for:
            self._smoothed, self._smoothed_for = self._undecided, number
        self._n_frames += 1
        start = self._buffer.count - round(TRAILING_SECONDS * self._sfreq)
        target, screened = self._decide(start, warn=warn and self._n_frames % WARNING_FRAMES == 0)
        share = 1 - np.exp(-1 / (FRAMES_PER_SECOND * SMOOTHING_SECONDS))
        self._smoothed = self._smoothed + share * (target - self._smoothed)
        return Live(
            probabilities=dict(zip(self._names, self._smoothed.tolist(), strict=True)),
            bar=bar_of(self._smoothed),
            trial=number,
            confidence=confidence_of(self._smoothed),
            valid=screened is not None and screened.doubt is None,
        )

    def early(self, trial: Trial, needed: float) -> Iterator[Score]:
        """Yield the trial's score now if the window so far gives `needed` confidence."""
        start = self._cutter.window_start(trial)
        if self._buffer.latest - start < EARLIEST_SECONDS:
            return
        if (
            consulted := first_sample(self._buffer, self._sfreq, start, round(self._sfreq))
        ) is None:
            return
        probabilities, screened = self._decide(consulted.start)
        if confidence_of(probabilities) >= needed:
            score = self._scorer.score(trial, probabilities, self._buffer.latest, screened)
            score.early = True
            yield score

    def _decide(self, start: int, *, warn: bool = False) -> tuple[FloatArray, CheckedEpoch | None]:
        buffer, sfreq = self._buffer, self._sfreq
        if not buffer.oldest <= start <= buffer.count - sfreq or buffer.break_within(
            start, buffer.count
        ):
            return self._undecided, None
        context = max(buffer.oldest, start - round(CONTEXT_SECONDS * sfreq))
        stamps = buffer.stamps(context, buffer.count)
        if find_step(stamps, sfreq, start - context, len(stamps)) or rate_is_off(stamps, sfreq):
            return self._undecided, None
        screened = self._cutter.stretch(start, buffer.count, warn=warn)
        if isinstance(screened, Problem):
            return self._undecided, None
        probabilities = self._scorer.probabilities(screened)
        return (self._undecided, None) if probabilities is None else (probabilities, screened)
