"""Sends smoothed probabilities at every frame."""

import math

from bci_online.core.wire.messages import Live
from bci_online.engine.confidence import bar_of, confidence_of
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.scoring import Scorer
from bci_online.engine.sliding_windows import FRAMES_PER_SECOND, Frame

SMOOTHING_SECONDS = 0.3
_NEW_SHARE = 1 - math.exp(-1 / (FRAMES_PER_SECOND * SMOOTHING_SECONDS))


class LiveFrames(Part):
    """Without sound samples they fall back towards chance."""

    def __init__(self, scorer: Scorer, *, between_trials: bool, in_trials: bool) -> None:
        self._scorer, self._between_trials, self._in_trials = scorer, between_trials, in_trials
        self._smoothed = scorer.undecided
        self._smoothed_for: int | None = None

    def on_frame(self, frame: Frame) -> Messages:
        if not ((self._between_trials and not frame.paused) or (self._in_trials and frame.trial)):
            return
        scorer, number = self._scorer, frame.trial.number if frame.trial else None
        window = frame.whole_window() if scorer.model.decoder.fixed_length else frame.window
        if number != self._smoothed_for:
            self._smoothed, self._smoothed_for = scorer.undecided, number
        found = scorer.probabilities(window, scorer.model.temperature.live_factor)
        target = scorer.undecided if found is None else found
        self._smoothed = self._smoothed + _NEW_SHARE * (target - self._smoothed)
        yield Live(
            probabilities=dict(zip(scorer.classes, self._smoothed.tolist(), strict=True)),
            bar=bar_of(self._smoothed),
            trial=number,
            confidence=confidence_of(self._smoothed),
            valid=found is not None and window is not None and window.untrusted is None,
        )
