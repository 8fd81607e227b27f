"""Evidence for each kind of imagery over time, and the trigger that turns it into intents."""

import math
from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray

INTEGRATION_SECONDS = 0.75
DRIFT_SECONDS = 60.0
FIRST_DRIFT_SECONDS = 15.0
SETTLING_SECONDS = 3.0
AT_REST = 1.5
"""Scores, like evidence, are in standard deviations of rest."""
IMAGERY_WEIGHT = 0.3
SETTLED = 1.0
LONGEST_IMAGERY_SECONDS = 60.0

RELEASE = 0.5
RELEASE_SECONDS = 0.5
REFRACTORY_SECONDS = 2.0
LEAD = 0.3


class Evidence:
    """A leaky integral of the discriminants' scores, counted from a mean of rest that drifts.

    That mean follows rest and hardly imagery, so it does not depend on the share of either.
    Nothing counts until the scores have been seen at rest: another day's signal lies elsewhere.
    """

    def __init__(self, weights: FloatArray, rest: FloatArray, step: float) -> None:
        """`step` is the seconds from one window to the next."""
        self.weights, self.rest, self._step = weights, rest, step
        self.values = np.zeros(len(weights))
        self._share = 1 - math.exp(-step / INTEGRATION_SECONDS)
        self.unsettle()

    def unsettle(self) -> None:
        """Find rest anew, since the signal has changed."""
        self.is_settled, self._is_first = False, True
        self._memory, self._away = FIRST_DRIFT_SECONDS, 0.0

    def add(self, features: FloatArray | None) -> None:
        """Take the next window; None is one that cannot be used."""
        if features is None:
            self.values = self.values * (1 - self._share)
            return
        change = features - self.rest
        scores = self.weights @ change
        self.values = self.values + (1 if self._is_first else self._share) * (scores - self.values)
        self._is_first = False
        if np.abs(self.values).max() < SETTLED:
            self.is_settled, self._away = True, 0.0
        elif self._away > LONGEST_IMAGERY_SECONDS:
            self.unsettle()
        self._away += self._step
        self.rest = self.rest + self._pull(scores) * change

    def _pull(self, scores: FloatArray) -> float:
        if not self.is_settled:
            return self._step / SETTLING_SECONDS
        self._memory = min(self._memory + self._step, DRIFT_SECONDS)
        weight = AT_REST / max(AT_REST, float(np.abs(scores).max()))
        return (
            self._step / self._memory * weight * (IMAGERY_WEIGHT if scores.max() > AT_REST else 1)
        )


class Trigger:
    """Fires once when a class leads above the threshold, and again only after that class let go."""

    def __init__(self, threshold: float, step: float) -> None:
        self.threshold, self._step = threshold, step
        self.is_armed = False
        self._held: int | None = None
        self._since_fired, self._released = math.inf, 0.0

    def disarm(self) -> None:
        """Wait until every class is at rest."""
        self.is_armed, self._held, self._released = False, None, 0.0

    def update(self, evidence: Sequence[float] | None) -> int | None:
        """Return the class that fires. None is a window that can neither fire nor release."""
        self._since_fired += self._step
        if evidence is None:
            return None
        best = max(evidence)
        if not self.is_armed:
            watched = best if self._held is None else evidence[self._held]
            self._released = self._released + self._step if watched < RELEASE else 0.0
            has_let_go = self._released >= (
                RELEASE_SECONDS if self._held is not None else self._step
            )
            self.is_armed = has_let_go and self._since_fired >= REFRACTORY_SECONDS
            return None
        if best < self.threshold or sum(value > best - LEAD for value in evidence) > 1:
            return None
        self.disarm()
        self._held, self._since_fired = evidence.index(best), 0.0
        return self._held
