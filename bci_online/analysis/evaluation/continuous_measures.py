"""How reliable `live` is, and what early scores gain."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from bci_online.analysis.evaluation.metrics import bits_per_trial
from bci_online.core.wire.messages import Live, Score
from bci_online.engine.scoring import score_of
from bci_online.engine.sliding_windows import FRAMES_PER_SECOND, TRAILING_SECONDS

FIRST_JUDGED_FRAME = round(TRAILING_SECONDS * FRAMES_PER_SECOND)
PAUSE_SECONDS = 2.0


class Transfer(NamedTuple):
    accuracy: float
    seconds: float
    """From the cue to the score, in the mean."""
    bits_per_minute: float


def frames_as_scores(frames: Iterable[Live], counted: Sequence[Score]) -> list[Score]:
    """Label the valid frames of one session's trials, once they hold nothing from before a cue."""
    labels, seen, scores = {score.trial: score.label for score in counted}, dict[int, int](), []
    for frame in frames:
        if frame.trial in labels:
            seen[frame.trial] = seen.get(frame.trial, 0) + 1
            if frame.valid and seen[frame.trial] > FIRST_JUDGED_FRAME:
                names, values = list(frame.probabilities), np.array([*frame.probabilities.values()])
                scores.append(score_of(frame.trial, labels[frame.trial], names, values, ""))
    return scores


def transfer(counted: Sequence[Score], pause: float) -> Transfer:
    """Wolpaw's rate, if each next cue came `pause` seconds after a score."""
    accuracy = float(np.mean([score.predicted == score.label for score in counted]))
    seconds = float(np.mean([score.decided_time - score.cue_time for score in counted]))
    bits = bits_per_trial(accuracy, len(counted[0].probabilities))
    return Transfer(accuracy, seconds, 60 * bits / (seconds + pause))
