"""The earlier decoder: it tones features down, and trusts its guesses as far as it was right."""

import numpy as np
from msgspec.structs import asdict

from bci_online.core.arrays import FloatArray
from bci_online.decoders.contract import TrainingSet
from bci_online.decoders.riemann.covariances import slice_count
from bci_online.decoders.riemann.decoder import Riemann
from bci_online.decoders.riemann.fitting import Fitter
from bci_online.decoders.riemann.legacy.classifier import LegacyRegression
from bci_online.decoders.riemann.legacy.fitted import (
    LegacyAlternation,
    LegacyFitted,
    LegacyMemory,
    LegacyReference,
)
from bci_online.decoders.riemann.reference import Reference
from bci_online.dsp.spd import identity, matrix_size, to_vectors
from bci_online.dsp.tangent_space import Spectrum

ENTRIES_PER_BAND = 120
TIME_COURSE_SHARE = 0.5
BAND_POWER_SHARE = 0.7
FULL_SKILL = 0.5
SKILL_TRIALS = 60


class LegacyFitter(Fitter):
    regression = LegacyRegression

    def n_slices(self, n_components: int) -> int:
        return slice_count(n_components, self.setup.n_samples / self.setup.sfreq, ENTRIES_PER_BAND)

    def _centre_of(
        self, covariances: FloatArray, shares: FloatArray
    ) -> tuple[Reference, FloatArray]:
        reference, tangents = LegacyReference.of(covariances, shares)
        return reference, _toned_down(tangents)


class LegacyRiemann(Riemann):
    fitted_type = LegacyFitted
    fitter_type = LegacyFitter
    fitted: LegacyFitted

    def fit(self, training: TrainingSet[Spectrum]) -> None:
        """As format 2 did, for the ablation study."""
        fitted = self.fitter.fit(training)
        sessions = np.zeros(len(fitted.memory.trust), dtype=np.int64)
        memory = LegacyMemory(**asdict(fitted.memory), sessions=sessions)
        scores = LegacyRegression(memory, self.params.ridge, fitted.expectation).left_out_scores()
        skill = self._skill(np.mean(scores.argmax(axis=1) == memory.targets.argmax(axis=1)))
        fitted.memory, fitted.alternation = memory, LegacyAlternation(**asdict(fitted.alternation))
        self.fitted = LegacyFitted(**asdict(fitted), skill=skill)

    def start_session(self) -> None:
        if self.fitted.reference.scatter:
            super().start_session()
            return
        self.fitted.session += 1
        self.fitted.reference.loosen()
        self.fitted.alternation.restart()

    def _lesson(
        self, scores: FloatArray, label: int | None, mixed: float
    ) -> tuple[FloatArray, float]:
        fitted, (target, trust) = self.fitted, super()._lesson(scores, label, mixed)
        if fitted.skill is not None and label is None:
            trust *= min(max(fitted.skill / FULL_SKILL, 0), 1) ** 2
        elif fitted.skill is not None:
            fitted.skill += (self._skill(scores.argmax() == label) - fitted.skill) / SKILL_TRIALS
        if trust > 0:
            fitted.memory.sessions = np.append(fitted.memory.sessions, fitted.session)
        return target, trust

    def _skill(self, share_right: float) -> float:
        return float(share_right * self.setup.n_classes - 1) / (self.setup.n_classes - 1)

    def _features(self, tangent: FloatArray) -> FloatArray:
        return _toned_down(tangent)

    def _whole(self, covariances: FloatArray, full_rank: bool = False) -> FloatArray:
        return super()._whole(covariances) - self.fitted.reference.course


def _toned_down(tangents: FloatArray) -> FloatArray:
    """Shrink the differences between slices, and each band's overall power."""
    size = matrix_size(tangents.shape[-1])
    diagonal, mean = to_vectors(identity(size)), tangents.mean(axis=-2, keepdims=True)
    vectors = mean + TIME_COURSE_SHARE * (tangents - mean)
    return vectors - (1 - BAND_POWER_SHARE) / size * (vectors @ diagonal)[..., None] * diagonal
