"""The decoder: it joins the covariances, the reference, the memory and the classifier."""

import math
from typing import ClassVar

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError
from bci_online.core.wire.messages import Band
from bci_online.decoders.contract import Decoder, Finish, Setup, TrainingSet, WeightCurve
from bci_online.decoders.riemann.covariances import BANDS, BandCovariances, null_directions
from bci_online.decoders.riemann.fitting import Fitted, Fitter
from bci_online.decoders.riemann.params import RiemannParams
from bci_online.dsp.parzen import softmax
from bci_online.dsp.prefix_first import PrefixFirst
from bci_online.dsp.spd import to_matrices
from bci_online.dsp.spectra import ComplexArray
from bci_online.dsp.tangent_space import Spectrum

LOGIT_SCALE = 4.0
# Guesses are sharpened: a regression that learns its own outputs learns nothing.
GUESS_SCALE = 8.0
NEARLY_WHOLE = 0.9
N_BANDS_SHOWN = 3


class Riemann(Decoder[RiemannParams, Spectrum, Fitted]):
    name = "riemann"
    summary = "band covariances in a tangent space that follows the session"
    params_type = RiemannParams
    fitted_type: ClassVar[type[msgspec.Struct]] = Fitted
    adapts = True
    fitter_type = Fitter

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
        self.fitter = self.fitter_type(setup, params, self._bank, self._bands)
        self._prefix_first = PrefixFirst(self._window_envelopes, setup.n_samples)

    def prepare(self, epoch: FloatArray) -> Spectrum:
        return self._bank.spectrum(epoch)

    def fit(self, training: TrainingSet[Spectrum]) -> None:
        self.fitted = self.fitter.fit(training)

    def predict(self, trial: Spectrum) -> FloatArray:
        completeness = min(1.0, trial.n_samples / self.setup.n_samples)
        return self._classify(self._tangent(trial, completeness), completeness)

    def early_start(self, prefix: FloatArray) -> Finish | None:
        fitted, n_samples = self.fitted, self.setup.n_samples
        if (begun := self._prefix_first.begin(fitted.basis.T, prefix)) is None:
            return None
        # What has full rank without the tail has it with the tail.
        parts, shape = begun.of_head, (len(begun.of_head), len(self._bands), -1)
        full_rank, n_slices = null_directions(parts @ parts.T) is None, fitted.n_slices

        def finish(tail: FloatArray) -> FloatArray:
            envelopes = begun.finish(tail).reshape(shape)
            covariances = self._bank.covariances_of(envelopes, n_samples, n_slices)
            return self._classify(self._whole(covariances, full_rank), 1.0)

        return finish

    def start_session(self) -> None:
        self.fitted.reference.opening = []

    def learn(self, trial: Spectrum, label: int, *, supervised: bool) -> None:
        fitted, reference = self.fitted, self.fitted.reference
        if reference.count == 0:
            self.fitter.centre_on(fitted, trial)
            return
        tangent, known = self._tangent(trial), label if supervised else None
        features = self._features(tangent)
        scores = fitted.classifier.scores(features)
        if reference.has_shifted(tangent):
            fitted.alternation.restart()
        mixed = fitted.alternation.weigh(scores, known, reference.count)
        reference.follow(tangent, mixed, self.params.reference_trials)
        if supervised:
            reference.note_label()
        target, trust = self._lesson(scores, known, mixed)
        if trust > 0:
            fitted.memory.add(features, target, supervised, trust)
            fitted.memory.trim(self.params.memory_trials)
            self.fitter.refit(fitted)

    @property
    def bands(self) -> list[Band]:
        order = np.argsort(-self.fitted.classifier.band_relevance, kind="stable")
        return [self._bands[index] for index in order[:N_BANDS_SHOWN]]

    def weight_curve(self) -> WeightCurve:
        return WeightCurve(np.mean(self._bands, axis=1), self.fitted.classifier.band_relevance)

    def spatial_patterns(self) -> dict[str, FloatArray]:
        """For each class and the best bands, the source that is weakest during that class."""
        fitted, patterns = self.fitted, {}
        if len(fitted.memory.targets) < 2:
            return {}
        targets = fitted.memory.targets - fitted.memory.targets.mean(axis=0)
        for band in self.bands[: 2 if self.setup.n_classes == 2 else 1]:
            index = self._bands.index(band)
            contrasts = to_matrices(targets.T @ fitted.memory.features[:, index].mean(axis=1))
            for label, source in enumerate(np.linalg.eigh(contrasts).eigenvectors[..., 0]):
                pattern = fitted.basis @ np.linalg.solve(fitted.reference.whiteners[index], source)
                patterns[f"class {label + 1}, {band[0]:g}-{band[1]:g} Hz"] = pattern
        return patterns

    def _classify(self, tangent: FloatArray, completeness: float) -> FloatArray:
        scores = self.fitted.classifier.scores(self._features(tangent))
        certainty = math.sqrt(completeness) * self.fitted.alternation.separation
        certainty *= self.fitted.reference.familiarity(tangent, completeness)
        return softmax(LOGIT_SCALE * certainty * scores)

    def _window_envelopes(self, signals: FloatArray) -> ComplexArray:
        return self._bank.envelopes(self._bank.spectrum(signals))

    def _lesson(
        self, scores: FloatArray, label: int | None, mixed: float
    ) -> tuple[FloatArray, float]:
        """Return what a trial is stored as, and how much it counts."""
        if label is None:
            return softmax(GUESS_SCALE * scores), mixed * self.params.unlabelled_weight
        return np.eye(len(scores))[label], 1.0

    def _features(self, tangent: FloatArray) -> FloatArray:
        return tangent

    def _whole(self, covariances: FloatArray, full_rank: bool = False) -> FloatArray:
        return self.fitted.reference.tangent(covariances, full_rank=full_rank)

    def _tangent(self, trial: Spectrum, completeness: float = 1.0) -> FloatArray:
        fitted, n_slices = self.fitted, self.fitted.n_slices
        if completeness >= NEARLY_WHOLE:
            return self._whole(self._bank.covariances(trial, fitted.basis, n_slices))
        # Where a short epoch lies within the trial is not known, so its slices are averaged.
        fewer = max(1, round(n_slices * completeness))
        part = fitted.reference.tangent(self._bank.covariances(trial, fitted.basis, fewer))
        return part.mean(axis=1, keepdims=True).repeat(n_slices, axis=1)
