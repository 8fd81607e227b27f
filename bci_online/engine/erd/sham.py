"""ERD feedback that does not follow the EEG, for a control group."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat

import numpy as np

from bci_online.core.wire.counting import counted
from bci_online.core.wire.messages import ErdFrame, Message, Reward, ShamFeedback
from bci_online.engine.erd.options import is_attempt
from bci_online.engine.parts.reward import NEW_SHARE
from bci_online.engine.sham import ShamTrial, wandering


def replayed_attempts(rewards: Iterable[Reward], frames: Iterable[ErdFrame]) -> list[ShamTrial]:
    levels: dict[int, list[list[float]]] = {}
    for frame in frames:
        levels.setdefault(frame.trial, []).append([frame.level, 1 - frame.level])
    return [
        ShamTrial(
            np.array([0.7, 0.3] if own.rewarded else [0.3, 0.7]),
            np.array(levels[own.trial]) if own.trial in levels else None,
        )
        for own in counted(rewards)
        if is_attempt(own.label)
    ]


class ErdSham:
    """Only valid attempts use up its outcomes, so the share of rewards is the one asked for."""

    def __init__(self, attempts: Sequence[ShamTrial], seed: int, past: Iterable[Message]) -> None:
        """Each attempt's first probability is the gauge's level, and above a half a reward."""
        self._attempts, self._seed = attempts, seed
        self._n_done = sum(isinstance(m, Reward) and m.valid and is_attempt(m.label) for m in past)
        self._levels_of: int | None = None
        self._levels: Iterator[float] = iter(())

    def instead_of(self, true: Reward | ErdFrame) -> ShamFeedback:
        shown = ShamFeedback(
            replaces="reward" if isinstance(true, Reward) else "erd",
            trial=true.trial,
            predicted=true.label,
            probabilities={},
            confidence=0.0,
            bar=None,
            valid=true.valid,
            unsure=False,
        )
        if not is_attempt(true.label):
            return shown
        attempt = self._attempts[self._n_done % len(self._attempts)]
        if isinstance(true, ErdFrame):
            if true.trial != self._levels_of:
                self._levels_of, self._levels = true.trial, self._course(attempt)
            shown.level = next(self._levels)
        elif true.valid:
            shown.rewarded = bool(attempt.probabilities[0] > 0.5)
            self._n_done += 1
        return shown

    def _course(self, attempt: ShamTrial) -> Iterator[float]:
        if attempt.frames is None:
            levels = wandering(attempt.probabilities, self._seed, self._n_done)[:, 0]
            levels *= 1 - (1 - NEW_SHARE) ** np.arange(1, len(levels) + 1)
        else:
            levels = attempt.frames[:, 0]
        return chain(levels.tolist(), repeat(float(levels[-1])))
