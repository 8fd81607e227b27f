"""What the decoder knows, and how it starts: from a calibration, or from no trial at all."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.messages import Band
from bci_online.decoders.contract import Setup, TrainingSet
from bci_online.decoders.riemann.alternation import Alternation
from bci_online.decoders.riemann.channels import basis_of
from bci_online.decoders.riemann.classifier import (
    EXPECTED_SPREAD,
    Expectation,
    Regression,
    TangentClassifier,
)
from bci_online.decoders.riemann.covariances import BandCovariances, slice_count
from bci_online.decoders.riemann.memory import Memory
from bci_online.decoders.riemann.params import RiemannParams
from bci_online.decoders.riemann.physiology import (
    closeness,
    expected_weights,
    imagery_of,
    nearest_first,
)
from bci_online.decoders.riemann.reference import Reference
from bci_online.dsp.tangent_space import Spectrum

ENTRIES_PER_BAND = 240
PHYSIOLOGY_SHARE = 0.5
"""Beside weights from recordings, which count as 1."""
THINNED_TRUST = 0.3
USUAL_SCATTER = 0.1
"""For each channel, until a session has shown its own."""


class Fitted(msgspec.Struct):
    basis: FloatArray
    """(channels, components)."""
    reference: Reference
    alternation: Alternation
    memory: Memory
    classifier: TangentClassifier
    expectation: Expectation | None = None

    @property
    def n_slices(self) -> int:
        return int(self.classifier.weights.shape[2])


@dataclass(frozen=True)
class Fitter:
    setup: Setup
    params: RiemannParams
    bank: BandCovariances
    bands: Sequence[Band]
    regression: ClassVar[type[Regression]] = Regression

    def fit(self, training: TrainingSet[Spectrum]) -> Fitted:
        labels, n_classes = training.labels, self.setup.n_classes
        sessions = _complete_sessions(training.sessions, labels, n_classes)
        members = [np.flatnonzero(sessions == session) for session in np.unique(sessions)]
        spectra = [[training.trials[index] for index in own.tolist()] for own in members]
        totals = self.bank.totals(spectra)
        basis, names = basis_of(totals, self.setup.channels, self.params.components)
        n_slices, features = self.n_slices(len(names)), []
        for own, trials in zip(members, spectra, strict=True):
            reference, centred = self.centred(trials, labels[own], basis, n_slices)
            features.append(centred)
        memory = Memory.of(np.concatenate(features), labels, n_classes)
        learnt = None
        if len(labels) > (room := memory.room(self.params.memory_trials)):
            pieces = np.array_split(np.arange(len(labels)), 2 * -(-len(labels) // room))
            everything = np.concatenate(features)
            learnt = np.sum(
                [self.weights(everything[own], labels[own], names) for own in pieces], 0
            )
            _thin(memory, room)
        expectation = self.expectation(names, learnt)
        regression = self.regression(memory, self.params.ridge, expectation)
        alternation = Alternation.of(regression.left_out_scores())
        return Fitted(basis, reference, alternation, memory, regression.classifier(), expectation)

    def blank(self, learnt: FloatArray | None = None) -> Fitted:
        """Start with no trial, for the channels `blank_rows`, as if all were equally loud."""
        rows, n_classes = self.blank_rows(), self.setup.n_classes
        expectation = self.expectation([self.setup.channels[row] for row in rows], learnt)
        units = np.tile(np.eye(len(rows)), (1, *expectation.weights.shape[1:3], 1, 1))
        reference, tangents = Reference.of(units, np.ones(1))
        reference.count, reference.scatter, reference.moved = 0.0, USUAL_SCATTER * len(rows), None
        alternation = Alternation.of(EXPECTED_SPREAD * np.outer([-1, 1], np.ones(n_classes)))
        alternation.calibrated = 0.0
        return Fitted(
            basis=np.eye(len(self.setup.channels))[:, rows],
            reference=reference,
            alternation=alternation,
            memory=Memory.of(tangents[:0], np.zeros(0, dtype=np.int64), n_classes),
            classifier=TangentClassifier(
                EXPECTED_SPREAD * expectation.weights, np.ones(len(self.bands))
            ),
            expectation=expectation,
        )

    def blank_rows(self) -> list[int]:
        return sorted(nearest_first(self.setup.channels)[: self.params.components])

    def centre_on(self, fitted: Fitted, trial: Spectrum) -> None:
        """Take a blank decoder's first trial as the centre, against which later ones are judged."""
        first = self.bank.covariances(trial, fitted.basis, fitted.n_slices)
        fitted.reference.whiteners = fitted.reference.of(first[None], np.ones(1))[0].whiteners
        fitted.reference.count, fitted.reference.opening = 1.0, None
        self.refit(fitted)

    def refit(self, fitted: Fitted) -> None:
        memory, expectation = fitted.memory, fitted.expectation
        if len(set(memory.targets.argmax(axis=1))) == self.setup.n_classes:
            fitted.classifier = self.regression(memory, self.params.ridge, expectation).classifier()
        elif expectation:
            weights = self.regression.expected_weights(memory, expectation)
            fitted.classifier = TangentClassifier(weights, fitted.classifier.band_relevance)

    def n_slices(self, n_components: int) -> int:
        return slice_count(n_components, self.setup.n_samples / self.setup.sfreq, ENTRIES_PER_BAND)

    def centred(
        self, trials: Sequence[Spectrum], labels: IntArray, basis: FloatArray, n_slices: int
    ) -> tuple[Reference, FloatArray]:
        """Return a recording's centre, midway between its classes, and its trials' features."""
        covariances = np.array([self.bank.covariances(trial, basis, n_slices) for trial in trials])
        shares = 1 / (self.setup.n_classes * np.bincount(labels)[labels])
        return self._centre_of(covariances, shares)

    def _centre_of(
        self, covariances: FloatArray, shares: FloatArray
    ) -> tuple[Reference, FloatArray]:
        return Reference.of(covariances, shares)

    def weights(self, features: FloatArray, labels: IntArray, names: Sequence[str]) -> FloatArray:
        """Return the classifier of these trials alone."""
        memory = Memory.of(features, labels, self.setup.n_classes)
        nothing = np.zeros((self.setup.n_classes, *features.shape[1:]))
        expectation = Expectation(nothing, closeness(names))
        return self.regression(memory, self.params.ridge, expectation).classifier().weights

    def expectation(self, names: Sequence[str], learnt: FloatArray | None) -> Expectation:
        """Join physiology with the weights that were `learnt` from recordings, if any were."""
        imagery: list[str | None] = [None] * self.setup.n_classes
        if self.params.physiology and self.setup.classes:
            imagery = imagery_of(self.setup.classes)
        weights = expected_weights(imagery, names, self.bands, self.n_slices(len(names)))
        if learnt is not None and learnt.any():
            length = np.linalg.norm(weights) or 1.0
            weights = PHYSIOLOGY_SHARE * weights + learnt * length / np.linalg.norm(learnt)
        return Expectation(weights, closeness(names))


def _thin(memory: Memory, room: int) -> None:
    """Keep an even sample of each class. It counts for less, as the expectation holds them all."""
    labels, n_classes = memory.targets.argmax(axis=1), memory.targets.shape[1]
    chosen = np.zeros(len(labels), dtype=bool)
    for label in range(n_classes):
        own = np.flatnonzero(labels == label)
        chosen[own[np.linspace(len(own) - 1, 0, room // n_classes).astype(int)]] = True
    memory.keep(chosen)
    memory.trust = THINNED_TRUST * memory.trust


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
