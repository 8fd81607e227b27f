"""Notices when sure decisions keep being wrong, which no single window can show."""

import math
from collections.abc import Iterator

from bci_online.core.wire.messages import Fault, Score

ALARM = math.log(1000)
"""Calibrated probabilities raise the alarm less than once in 1,000 trials."""
MOST_PER_TRIAL = 1.5


class TrackRecord:
    """Page's CUSUM of the evidence for guessing, against the stated probabilities.

    It reads labels in every mode, and so has no say in any score.
    """

    def __init__(self) -> None:
        self._evidence, self._n_trials, self._n_wrong, self._is_named = 0.0, 0, 0, False

    def after(self, score: Score) -> Iterator[Fault]:
        if score.label is None or not (score.valid and score.trusted):
            return
        stated = max(score.probabilities[score.label] * len(score.probabilities), 1e-9)
        self._evidence = min(self._evidence + min(-math.log(stated), MOST_PER_TRIAL), 2 * ALARM)
        self._n_trials += 1
        self._n_wrong += score.predicted != score.label
        if self._evidence <= 0:
            self._evidence, self._n_trials, self._n_wrong, self._is_named = 0.0, 0, 0, False
        elif self._evidence > ALARM and not self._is_named:
            self._is_named = True
            message = (
                f"{self._n_wrong} of the last {self._n_trials} decisions were wrong, far more than "
                "their confidence allows; check the order of the electrodes and the markers of "
                "the classes, or calibrate again."
            )
            yield Fault(code="overconfident", message=message)
