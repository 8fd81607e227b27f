"""What an earlier model knows besides: the average time course, its sessions and its skill."""

from typing import Self

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.decoders.riemann.alternation import Alternation
from bci_online.decoders.riemann.fitting import Fitted
from bci_online.decoders.riemann.memory import Memory
from bci_online.decoders.riemann.reference import Reference
from bci_online.dsp.tangent_space import log_map

EIGENVALUE_FLOOR = 0.15
EARLIER_SESSION = 0.7
STEEPNESS = 3


class LegacyReference(Reference):
    """In format 1 its `scatter` is 0: it follows no spread, and every session is a new day."""

    course: FloatArray = msgspec.field(default_factory=lambda: np.zeros(1))
    """(bands, slices, entries): how the slices of an average trial differ from its mean."""

    @classmethod
    def of(cls, covariances: FloatArray, shares: FloatArray) -> tuple[Self, FloatArray]:
        reference, tangents = super().of(covariances, shares)
        reference.course = np.tensordot(shares, tangents, 1)
        return reference, tangents - reference.course

    def familiarity(self, tangent: FloatArray, completeness: float) -> float:
        return super().familiarity(tangent, completeness) if self.scatter else 1.0

    def note_label(self) -> None:
        if self.scatter:
            super().note_label()

    def _follow_spread(self, tangent: FloatArray, rate: float) -> None:
        if self.scatter:
            super()._follow_spread(tangent, rate)
            self.course = self.course + rate * (tangent - tangent.mean(axis=1, keepdims=True))

    @staticmethod
    def _vectors(whitened: FloatArray) -> FloatArray:
        return log_map(whitened, EIGENVALUE_FLOOR)


class LegacyAlternation(Alternation):
    @property
    def _steepness(self) -> float:
        return STEEPNESS


class LegacyMemory(Memory):
    sessions: IntArray
    """Format 1 tells sessions apart, and counts the earlier ones for less."""

    def _worth(self) -> FloatArray:
        labelled = np.unique(self.sessions[self.labelled])
        return self.trust * EARLIER_SESSION ** (labelled > self.sessions[:, None]).sum(axis=1)


class LegacyFitted(Fitted):
    reference: LegacyReference
    alternation: LegacyAlternation
    memory: LegacyMemory
    session: int = 0
    """Format 1 adds 1 for each adaptive session."""
    skill: float | None = None
    """How often labelled trials were predicted: 0 by chance, and 1 always."""
