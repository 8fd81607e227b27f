"""Adaptive autoregressive parameters of an adaptive band-pass filter's coefficient.

Jeyabalan et al., "Motor imaginary signal classification using adaptive recursive bandpass filter
and adaptive autoregressive models for brain machine interface designs".
"""

from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band
from bci_online.decoders.contract import Decoder, Params, Setup, TrainingSet
from bci_online.decoders.sites import HAND_AREAS, find_sites
from bci_online.dsp.aar import adaptive_autoregression
from bci_online.dsp.arbf import adaptive_band_pass
from bci_online.dsp.discriminant import Discriminant, fit_discriminant
from bci_online.dsp.fisher import fisher_ratio
from bci_online.dsp.parzen import against_the_rest, probabilities_from_odds
from bci_online.dsp.resampling import analytic_band
from bci_online.dsp.spectra import detrend_in_place
from bci_online.dsp.svm import RbfSvm, fit_rbf_svm

PAPER_SFREQ = 128.0
"""The paper's constants are per sample, so every signal is brought to this rate."""
LOW_PASS_ORDER = 5
SETTLING_SAMPLES = 64
STEP_SAMPLES = 16

Normalised = Annotated[float, Meta(ge=0.01, le=0.49)]
"""In cycles per sample at 128 Hz."""


class ArbfAarParams(Params, frozen=True, kw_only=True):
    sites: str = HAND_AREAS
    """Channel names joined by commas, or `auto` for the two that discriminate best."""
    features: Literal["arbf-aar", "aar"] = "arbf-aar"
    fmax: Annotated[float, Meta(ge=4, le=60)] = 12.0
    carrier: Normalised = 0.30
    bandwidth: Normalised = 0.15
    forgetting: Annotated[float, Meta(gt=0, lt=1)] = 0.9
    step_size: Annotated[float, Meta(gt=0, le=2)] = 0.95
    order: Annotated[int, Meta(ge=1, le=24)] = 5
    update: Annotated[float, Meta(ge=0, le=0.1)] = 0.0055
    classifier: Literal["lda", "svm"] = "lda"
    shrinkage: Annotated[float, Meta(ge=0, le=1)] = 0.01


class ArbfAarFitted(msgspec.Struct, kw_only=True):
    sites: list[int]
    usual: FloatArray
    """The mean features up to each step, which drift while the filters converge."""
    discriminants: list[Discriminant] = []
    """One for each class against the rest; with SVMs, `machines` is filled instead."""
    machines: list[RbfSvm] = []


class ArbfAar(Decoder[ArbfAarParams, FloatArray, ArbfAarFitted]):
    """A prepared trial is the mean AAR parameters up to each step: (steps, sites, order)."""

    name = "arbf-aar"
    summary = "Autoregressive model of how the dominant frequency moves, at C3 and C4"
    params_type = ArbfAarParams
    fitted_type = ArbfAarFitted

    def __init__(self, setup: Setup, params: ArbfAarParams) -> None:
        super().__init__(setup, params)
        self._sites = find_sites(params.sites, setup.channels, laplacian=False)

    def prepare(self, epoch: FloatArray) -> FloatArray:
        # The carrier would turn the least offset that is left into a tone for the filter to follow.
        params, raw = self.params, detrend_in_place(self._sites.weights @ epoch)
        signals = analytic_band(
            raw, self.setup.sfreq, self.bands[0], PAPER_SFREQ, LOW_PASS_ORDER
        ).real
        n_samples = signals.shape[1]
        if params.features == "arbf-aar":
            shifted = signals * np.cos(2 * np.pi * params.carrier * np.arange(n_samples))
            _, signals = adaptive_band_pass(
                shifted, params.bandwidth, params.step_size, params.forgetting
            )
        parameters = adaptive_autoregression(signals, params.order, params.update)
        ends = np.arange(n_samples, 0, -STEP_SAMPLES)[::-1]
        starts = np.minimum(SETTLING_SAMPLES, ends // 2)
        sums = np.cumsum(parameters, axis=1).swapaxes(0, 1)
        return (sums[ends - 1] - sums[starts]) / np.maximum(ends - 1 - starts, 1)[:, None, None]

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        parameters, labels = np.array(training.trials), training.labels
        sites = self._sites.best(fisher_ratio(parameters[:, -1], labels).sum(axis=-1))
        by_step = parameters[:, :, sites].reshape(*parameters.shape[:2], -1)
        self.fitted = fitted = ArbfAarFitted(sites=sites, usual=by_step.mean(axis=0))
        features = by_step[:, -1] - fitted.usual[-1]
        for in_class in against_the_rest(labels, self.setup.n_classes):
            if self.params.classifier == "svm":
                fitted.machines.append(fit_rbf_svm(features, in_class))
            else:
                fitted.discriminants.append(
                    fit_discriminant(features, in_class, self.params.shrinkage)
                )

    def predict(self, trial: FloatArray) -> FloatArray:
        usual = self.fitted.usual[: len(trial)][-1]
        features = trial[-1, self.fitted.sites].ravel() - usual
        classifiers = self.fitted.machines or self.fitted.discriminants
        return probabilities_from_odds(np.array([each.log_odds(features) for each in classifiers]))

    @property
    def bands(self) -> list[Band]:
        return [(0.0, self.params.fmax)]

    @property
    def notes(self) -> list[str]:
        return self._sites.notes_for(self.fitted.sites)
