"""The decoder: it joins the covariances, the reference, the memory and the classifier."""

import math
from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError
from bci_online.core.messages import Band
from bci_online.decoders.contract import Decoder, Finish, Params, Setup, TrainingSet, WeightCurve
from bci_online.decoders.riemann.alternation import Alternation
from bci_online.decoders.riemann.classifier import Classifier, Regression
from bci_online.decoders.riemann.covariances import BANDS, BandCovariances, Spectrum, slice_count
from bci_online.decoders.riemann.memory import Memory
from bci_online.decoders.riemann.physiology import expected_weights, nearness
from bci_online.decoders.riemann.reference import Reference, features_of
from bci_online.dsp.head_first import HeadFirst
from bci_online.dsp.parzen import softmax
from bci_online.dsp.spd import to_matrices
from bci_online.dsp.spectra import ComplexArray

LOGIT_SCALE = 4.0
# Guesses are sharpened: a regression that learns its own outputs learns nothing.
GUESS_SCALE = 8.0
NEARLY_WHOLE = 0.9
N_BANDS_SHOWN = 3


class RiemannParams(Params, frozen=True, kw_only=True):
    components: Annotated[int, msgspec.Meta(ge=1, le=64)] = 25
    highest_frequency: Annotated[float, msgspec.Meta(ge=13, le=1000)] = 38.0
    ridge: Annotated[float, msgspec.Meta(ge=0.001, le=1000)] = 1.5
    memory_trials: Annotated[int, msgspec.Meta(ge=40, le=2000)] = 480
    reference_trials: Annotated[int, msgspec.Meta(ge=5, le=10_000)] = 60
    unlabelled_weight: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.7


class Fitted(msgspec.Struct):
    basis: FloatArray
    """(channels, components)."""
    reference: Reference
    alternation: Alternation
    memory: Memory
    classifier: Classifier
    session: int
    """0 for the calibration's last session; each adaptive one adds 1."""
    expected: FloatArray | None = None
    """The weights that the classifier has before it has seen a trial."""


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
        self._head_first = HeadFirst(self._window_envelopes, setup.n_samples)

    def prepare(self, epoch: FloatArray) -> Spectrum:
        return self._bank.spectrum(epoch)

    def fit(self, training: TrainingSet[Spectrum]) -> None:
        labels, n_classes = training.labels, self.setup.n_classes
        sessions = _complete_sessions(training.sessions, labels, n_classes)
        members = [np.flatnonzero(sessions == session) for session in np.unique(sessions)]
        spectra = [[training.trials[index] for index in own.tolist()] for own in members]
        basis = self._bank.basis(spectra, self.params.components)
        n_slices = slice_count(basis.shape[1], self.setup.n_samples / self.setup.sfreq)
        features = []
        for own, trials in zip(members, spectra, strict=True):
            covariances = np.array([self._bank.covariances(t, basis, n_slices) for t in trials])
            shares = 1 / (n_classes * np.bincount(labels[own])[labels[own]])
            reference, tangents = Reference.of(covariances, shares)
            features.append(features_of(tangents))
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

    def begin(self, imagery: Sequence[str | None]) -> None:
        """Set `fitted` without a trial, from what each class's imagery does by the textbook."""
        channels, n_classes = self.setup.channels, self.setup.n_classes
        nearest = np.argsort(-nearness(channels).max(axis=0), kind="stable")
        rows = np.sort(nearest[: self.params.components]).tolist()
        n_slices = slice_count(len(rows), self.setup.n_samples / self.setup.sfreq)
        expected = expected_weights(imagery, [channels[r] for r in rows], self._bands, n_slices)
        units = np.tile(np.eye(len(rows)), (1, len(self._bands), n_slices, 1, 1))
        reference, tangents = Reference.of(units, np.ones(1))
        reference.count = 0.0
        memory = Memory(
            tangents[:0].astype(np.float32),
            *(np.zeros((0, n_classes)), np.zeros(0, bool), np.zeros(0), np.zeros(0, np.int64)),
        )
        self.fitted = Fitted(
            np.eye(len(channels))[:, rows],
            reference,
            Alternation.of(0.2 * (np.eye(n_classes) - 1 / n_classes)),
            memory,
            Classifier(np.zeros_like(expected), np.ones(len(self._bands))),
            0,
            expected,
        )

    def predict(self, trial: Spectrum) -> FloatArray:
        completeness = min(1.0, trial.n_samples / self.setup.n_samples)
        return self._classify(self._tangent(trial, completeness), completeness)

    def head_start(self, head: FloatArray) -> Finish | None:
        basis, reference, n_samples = self.fitted.basis, self.fitted.reference, self.setup.n_samples
        if (begun := self._head_first.begin(basis.T, head)) is None:
            return None

        def finish(tail: FloatArray) -> FloatArray:
            envelopes = begun.finish(tail).reshape(basis.shape[1], len(self._bands), -1)
            covariances = self._bank.covariances_of(envelopes, n_samples, reference.n_slices)
            return self._classify(reference.tangent(covariances) - reference.course, 1.0)

        return finish

    def start_session(self) -> None:
        self.fitted.session += 1
        self.fitted.reference.loosen()
        self.fitted.alternation.restart()

    def learn(self, trial: Spectrum, label: int, *, supervised: bool) -> None:
        fitted = self.fitted
        if fitted.reference.count == 0 and fitted.expected is not None:
            first = self._bank.covariances(trial, fitted.basis, fitted.reference.n_slices)
            fitted.reference.whiteners = Reference.of(first[None], np.ones(1))[0].whiteners
            fitted.reference.count = 1.0
            fitted.classifier = Classifier(fitted.expected, fitted.classifier.band_relevance)
            return
        tangent = self._tangent(trial)
        features = features_of(tangent)
        scores = fitted.classifier.scores(features)
        mixed = fitted.alternation.weigh(
            scores, label if supervised else None, fitted.reference.count
        )
        fitted.reference.follow(tangent, mixed, self.params.reference_trials)
        if supervised:
            target, trust = np.eye(len(scores))[label], 1.0
        else:
            target, trust = softmax(GUESS_SCALE * scores), mixed * self.params.unlabelled_weight
        if trust > 0:
            fitted.memory.add(features, target, supervised, trust, fitted.session)
            if len(set(fitted.memory.targets.argmax(axis=1))) == len(scores):
                fitted.classifier = self._regression(fitted.memory).classifier()
                if fitted.expected is not None:
                    fitted.classifier.weights += (
                        fitted.expected * 20 / (20 + len(fitted.memory.trust))
                    )

    @property
    def bands(self) -> list[Band]:
        order = np.argsort(-self.fitted.classifier.band_relevance, kind="stable")
        return [self._bands[index] for index in order[:N_BANDS_SHOWN]]

    def weight_curve(self) -> WeightCurve:
        return WeightCurve(np.mean(self._bands, axis=1), self.fitted.classifier.band_relevance)

    def spatial_patterns(self) -> dict[str, FloatArray]:
        """For each of the best bands, the source whose power differs most between the classes."""
        fitted, patterns = self.fitted, {}
        targets = fitted.memory.targets - fitted.memory.targets.mean(axis=0)
        for band in self.bands:
            index = self._bands.index(band)
            contrasts = to_matrices(targets.T @ fitted.memory.features[:, index].mean(axis=1))
            source = np.linalg.eigh((contrasts @ contrasts).sum(axis=0)).eigenvectors[:, -1]
            pattern = fitted.basis @ np.linalg.solve(fitted.reference.whiteners[index], source)
            patterns[f"{band[0]:g}-{band[1]:g} Hz"] = pattern / pattern[np.abs(pattern).argmax()]
        return patterns

    def _classify(self, tangent: FloatArray, completeness: float) -> FloatArray:
        scores = self.fitted.classifier.scores(features_of(tangent))
        certainty = math.sqrt(completeness) * self.fitted.alternation.separation
        return softmax(LOGIT_SCALE * certainty * scores)

    def _window_envelopes(self, signals: FloatArray) -> ComplexArray:
        return self._bank.envelopes(self._bank.spectrum(signals))

    def _tangent(self, trial: Spectrum, completeness: float = 1.0) -> FloatArray:
        basis, reference = self.fitted.basis, self.fitted.reference
        n_slices = reference.n_slices
        if completeness >= NEARLY_WHOLE:
            whole = reference.tangent(self._bank.covariances(trial, basis, n_slices))
            return whole - reference.course
        # Where a short epoch lies within the trial is not known, so its slices are averaged.
        fewer = max(1, round(n_slices * completeness))
        part = reference.tangent(self._bank.covariances(trial, basis, fewer))
        return np.broadcast_to(part.mean(axis=1, keepdims=True), reference.course.shape)

    def _regression(self, memory: Memory) -> Regression:
        memory.trim(self.params.memory_trials)
        return Regression(memory, self.params.ridge)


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
