"""Feedback that does not follow the EEG, for a control group. It is given the true scores' timing.

Probabilities here are relative to the cue: the cued class comes first. So a replay shows another
session's hits and misses, whatever the order of this session's cues.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Live, Score, ShamFeedback
from bci_online.engine.confidence import bar_of, confidence_of

BLOCK_TRIALS = 20
# Beta distributions of the confidence: a decoder is surer of its hits than of its misses.
HIT_CONFIDENCE, MISS_CONFIDENCE = (2.2, 2.0), (1.3, 3.2)
N_FRAMES, RISE_FRAMES, WANDER_FRAMES = 512, 10, 16
WANDER = 0.55
"""In log odds; it makes the bar about as restless as the simulated person's true one."""


class ShamTrial(NamedTuple):
    probabilities: FloatArray
    frames: FloatArray | None = None
    """(frames, classes) of continuous feedback, if there was any to replay."""


def trials_at_rate(hit_rate: float, n_trials: int, n_classes: int, seed: int) -> list[ShamTrial]:
    """Hits come in random order, and meet the rate after each block and at the end."""
    rng, trials = np.random.default_rng([seed, 1]), []
    for start in range(0, n_trials, BLOCK_TRIALS):
        stop = min(start + BLOCK_TRIALS, n_trials)
        n_hits = round(hit_rate * stop) - round(hit_rate * start)
        for is_hit in rng.permutation(stop - start) < n_hits:
            confidence = rng.beta(*(HIT_CONFIDENCE if is_hit else MISS_CONFIDENCE))
            probabilities = np.full(n_classes, (1 - confidence) / n_classes)
            probabilities[0 if is_hit else rng.integers(1, n_classes)] += confidence
            trials.append(ShamTrial(probabilities))
    return trials


def replayed_trials(scores: Sequence[Score], frames: Sequence[Live]) -> list[ShamTrial]:
    """`scores` must be valid and have labels."""
    by_trial: dict[int | None, list[list[float]]] = {}
    for frame in frames:
        by_trial.setdefault(frame.trial, []).append(list(frame.probabilities.values()))
    trials = []
    for score in scores:
        shift, own = -list(score.probabilities).index(str(score.label)), by_trial.get(score.trial)
        final = np.roll(list(score.probabilities.values()), shift)
        trials.append(ShamTrial(final, np.roll(own, shift, axis=1) if own else None))
    return trials


class ShamSource:
    """What it shows depends only on the seed, trial and cue, so a resumed session goes on alike."""

    def __init__(
        self,
        trials: Sequence[ShamTrial],
        classes: Sequence[str],
        seed: int,
        threshold: float = 0.0,
        bar_sign: int = 1,
    ) -> None:
        self._trials, self._classes, self._seed = trials, list(classes), seed
        self._threshold, self._bar_sign = threshold, bar_sign
        self._frames_of: int | None = None
        self._frames, self._n_shown = np.empty((0, 0)), 0

    def instead_of(self, true: Score | Live, label: str | None) -> ShamFeedback:
        """An invalid trial or frame shows nothing, just as with true feedback."""
        n_classes, number = len(self._classes), true.trial or 0
        if isinstance(true, Score):
            relative = self._trial(number).probabilities
        else:
            relative = self._next_frame(number)
        valid = true.valid and true.trial is not None
        shift = self._classes.index(label) if label else number
        probabilities = np.roll(relative, shift) if valid else np.full(n_classes, 1 / n_classes)
        bar, confidence = bar_of(probabilities), confidence_of(probabilities)
        return ShamFeedback(
            replaces="score" if isinstance(true, Score) else "live",
            trial=true.trial,
            predicted=self._classes[int(probabilities.argmax())] if valid else None,
            probabilities=dict(zip(self._classes, probabilities.tolist(), strict=True)),
            confidence=confidence,
            bar=None if bar is None else self._bar_sign * bar,
            valid=valid,
            unsure=confidence < self._threshold,
        )

    def _trial(self, number: int) -> ShamTrial:
        return self._trials[(number - 1) % len(self._trials)]

    def _next_frame(self, number: int) -> FloatArray:
        if number != self._frames_of:
            trial = self._trial(number)
            self._frames_of, self._n_shown = number, 0
            made_up = wandering(trial.probabilities, self._seed, number)
            self._frames = made_up if trial.frames is None else trial.frames
        self._n_shown += 1
        return self._frames[min(self._n_shown, len(self._frames)) - 1]


def wandering(outcome: FloatArray, seed: int, number: int) -> FloatArray:
    """Rise from chance towards the trial's outcome, with smooth noise on the way."""
    final = np.log(np.maximum(outcome, 1e-3))
    rng = np.random.default_rng([seed, 2, number])
    kernel = np.hanning(WANDER_FRAMES)
    white = rng.normal(size=(len(final), N_FRAMES + len(kernel) - 1))
    noise = np.array([np.convolve(row, kernel, "valid") for row in white]).T
    rise = 1 - np.exp(-np.arange(1, N_FRAMES + 1) / RISE_FRAMES)
    odds = np.exp(rise[:, None] * (final + WANDER * noise / np.linalg.norm(kernel)))
    return odds / odds.sum(axis=1, keepdims=True)
