"""The decoder: it joins the covariances, the reference, the memory and the classifier."""

from typing import Annotated

import msgspec
import numpy as np

from bci_online.decoders.contract import Decoder, Params, Setup, TrainingSet, WeightCurve
from bci_online.decoders.riemann.alternation import Alternation
from bci_online.decoders.riemann.classifier import Classifier, Regression
from bci_online.decoders.riemann.covariances import BANDS, BandCovariances, Spectrum, slice_count
from bci_online.decoders.riemann.memory import Memory
from bci_online.decoders.riemann.reference import Reference, features_of
from bci_online.dsp.parzen import softmax
from bci_online.ground.arrays import FloatArray, IntArray
from bci_online.ground.errors import DataError
from bci_online.ground.messages import Band

LOGIT_SCALE = 4.0
GUESS_SCALE = 8.0
SPAN = 400
SHORT = 0.25
N_BANDS_SHOWN = 3


class RiemannParams(Params, frozen=True, kw_only=True):
    components: Annotated[int, msgspec.Meta(ge=1, le=64)] = 25
    highest_frequency: Annotated[float, msgspec.Meta(ge=13, le=1000)] = 38.0
    ridge: Annotated[float, msgspec.Meta(ge=0.001, le=1000)] = 1.5
    memory_trials: Annotated[int, msgspec.Meta(ge=40, le=2000)] = 480
    reference_trials: Annotated[int, msgspec.Meta(ge=5, le=10_000)] = 80
    unlabelled_weight: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.4


class Fitted(msgspec.Struct):
    basis: FloatArray
    """(channels, components)."""
    reference: Reference
    alternation: Alternation
    memory: Memory
    classifier: Classifier
    session: int


class Riemann(Decoder[RiemannParams, Spectrum, Fitted]):
    name = "riemann"
    summary = "band covariances in a tangent space that follows the session"
    params_type = RiemannParams
    fitted_type = Fitted
    adapts = True

    def __init__(self, setup: Setup, params: RiemannParams) -> None:
        super().__init__(setup, params)
        highest = min(params.highest_frequency, setup.sfreq / 2)
        self._bands = tuple(band for band in BANDS if band[1] <= highest)
        if len(self._bands) < 2:
            raise DataError(
                f"riemann needs a rate of {2 * BANDS[1][1]:g} Hz or more, but the signal has "
                f"{setup.sfreq:g} Hz; record at a higher rate."
            )
        self._bank = BandCovariances(setup.sfreq, self._bands)

    def prepare(self, epoch: FloatArray) -> Spectrum:
        return self._bank.spectrum(epoch)

    def fit(self, training: TrainingSet[Spectrum]) -> None:
        labels, n_classes = training.labels, self.setup.n_classes
        basis = self._bank.basis(training.trials, self.params.components)
        n_slices = slice_count(basis.shape[1], self.setup.n_samples / self.setup.sfreq)
        sessions = _complete_sessions(training.sessions, labels, n_classes)
        features = []
        for session in np.unique(sessions):
            own = np.flatnonzero(sessions == session)
            covariances = [self._bank.covariances(training.trials[i], basis, n_slices) for i in own]
            shares = 1 / np.bincount(labels[own])[labels[own]]
            reference, centred = Reference.of(np.array(covariances), shares / shares.sum())
            features.append(features_of(centred))
        memory = Memory(
            features=np.concatenate(features, dtype=np.float32),
            targets=np.eye(n_classes)[labels],
            labelled=np.ones(len(labels), dtype=bool),
            trust=np.ones(len(labels)),
            sessions=sessions,
        )
        regression = self._regression(memory)
        alternation = Alternation.of(regression.left_out_scores())
        self.fitted = Fitted(basis, reference, alternation, memory, regression.classifier(), 0)

    def predict(self, trial: Spectrum) -> FloatArray:
        reference = self.fitted.reference
        completeness = min(1.0, trial.n_samples / self.setup.n_samples)
        features = features_of(reference.tangent(self._covariances(trial), completeness))
        return softmax(LOGIT_SCALE * completeness**SHORT * self.fitted.classifier.scores(features))

    def start_session(self) -> None:
        self.fitted.session += 1
        self.fitted.reference.loosen()
        self.fitted.alternation.restart()

    def learn(self, trial: Spectrum, label: int, *, supervised: bool) -> None:
        fitted = self.fitted
        tangent = fitted.reference.tangent(self._covariances(trial))
        features = features_of(tangent)
        scores = fitted.classifier.scores(features)
        mixed = fitted.alternation.weigh(scores, label if supervised else None)
        fitted.reference.follow(tangent, mixed, self.params.reference_trials)
        if supervised:
            target, trust = np.eye(len(scores))[label], 1.0
        else:
            target, trust = softmax(GUESS_SCALE * scores), mixed * self.params.unlabelled_weight
        if trust > 0:
            fitted.memory.add(features, target, supervised, trust, fitted.session)
            fitted.classifier = self._regression(fitted.memory).classifier()

    @property
    def bands(self) -> list[Band]:
        order = np.argsort(-self.fitted.classifier.band_relevance, kind="stable")
        return [self._bands[index] for index in order[:N_BANDS_SHOWN]]

    def weight_curve(self) -> WeightCurve:
        return WeightCurve(np.mean(self._bands, axis=1), self.fitted.classifier.band_relevance)

    def _covariances(self, trial: Spectrum) -> FloatArray:
        n_slices = self.fitted.reference.course.shape[1]
        return self._bank.covariances(trial, self.fitted.basis, n_slices)

    def _regression(self, memory: Memory) -> Regression:
        memory.trim(self.params.memory_trials)
        return Regression(memory, self.params.ridge, SPAN)


def _complete_sessions(sessions: IntArray, labels: IntArray, n_classes: int) -> IntArray:
    """Number the sessions up to 0, joining one that lacks a class to its neighbour.

    Centred on its own, such a session would lose what sets its classes apart.
    """
    joined, number = np.ones_like(sessions), 0
    for session in np.unique(sessions)[::-1]:
        waiting = (joined == 1) & (sessions >= session)
        if np.bincount(labels[waiting], minlength=n_classes).min() >= 2:
            joined[waiting], number = number, number - 1
    joined[joined == 1] = min(number + 1, 0)
    return joined
