"""Calibration (section 2.2.1 of the paper) and the ten steps of each trial (section 2.2.2)."""

from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.signal.channels import find_channel
from bci_online.core.wire.messages import Band
from bci_online.decoders.awssp.fitted import AwsspFitted, balance
from bci_online.decoders.awssp.params import AwsspParams
from bci_online.decoders.awssp.weights import BandFinder
from bci_online.decoders.band_csp import FILTER_SKIRT_HZ
from bci_online.decoders.contract import (
    BandChange,
    Decoder,
    Finish,
    Setup,
    TrainingSet,
    WeightCurve,
)
from bci_online.dsp.band_power import (
    KEPT_GAINS,
    Grid,
    band_covariance,
    grid_for,
    passed_bands,
    power_gain,
    power_gains,
    spectrum_on,
)
from bci_online.dsp.csp import csp, log_variance_shares
from bci_online.dsp.fisher import weight_deviation
from bci_online.dsp.parzen import ParzenBayes, against_the_rest, probabilities_from_odds
from bci_online.dsp.prefix_first import PrefixFirst
from bci_online.dsp.spectra import ComplexArray, decimate, decimation_factor, power

FEWEST_PER_CLASS = 2


class Awssp(Decoder[AwsspParams, FloatArray, AwsspFitted]):
    name = "awssp"
    summary = "Follows the most discriminative bands as they drift (the default)"
    params_type = AwsspParams
    fitted_type = AwsspFitted
    adapts = True
    adaptation_params = (
        "ddw_threshold",
        "ddw_trials",
        "ddw_signed",
        "ddw_errors",
        "retrain_trials",
    )

    def __init__(self, setup: Setup, params: AwsspParams) -> None:
        super().__init__(setup, params)
        self._factor = decimation_factor(setup.sfreq)
        self._sfreq = setup.sfreq / self._factor
        self._finder = BandFinder(params, self._sfreq)
        self._window_grid = self._grid(setup.n_samples // self._factor)
        self._prefix_first = PrefixFirst(self._window_spectrum, setup.n_samples)

    def prepare(self, epoch: FloatArray) -> FloatArray:
        return decimate(epoch, self._factor)

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        epochs, labels = training.trials, training.labels
        rows = self._finder.band_channels(self.setup.channels, epochs, labels)
        spectrograms = np.array([self._finder.spectrogram(epoch[rows]) for epoch in epochs])
        weights = self._finder.weights(spectrograms, labels)
        bands = self._finder.bands(weights)
        filters, patterns = self._csp(epochs, labels, bands)
        spectra = [self._csp_spectra(epoch, filters) for epoch in epochs]
        last = slice(-self.params.retrain_trials, None)
        self.fitted = AwsspFitted(
            band_channels=rows,
            bands=bands,
            reference_weights=weights,
            filters=filters,
            patterns=patterns,
            classifiers=self._classifiers(spectra, labels, bands),
            kept=list(epochs if self.params.refit_csp else spectra)[last],
            kept_labels=labels.tolist()[last],
            reference_trials=len(labels),
            centre=self._centre(spectra, labels, bands),
        )

    def predict(self, trial: FloatArray) -> FloatArray:
        spectra = self._csp_spectra(trial, self.fitted.filters)
        gains = self._gains(self.bands, self._grid(trial.shape[-1]))
        return self._classify(_variances(spectra, gains))

    def early_start(self, prefix: FloatArray) -> Finish | None:
        if (begun := self._prefix_first.begin(self.fitted.filters, prefix)) is None:
            return None
        variances = self._prefix_first.summed_power(
            begun, self._gains(self.bands, self._window_grid)
        )
        return lambda tail: self._classify(variances(tail))

    def start_session(self) -> None:
        self.fitted = self.fitted.for_new_session()
        # Designing two filters would be half of an update's time, so all are designed now.
        for band in self._finder.candidates()[: KEPT_GAINS // 2]:
            power_gain(band, self._window_grid, self.params.filter)

    def learn(self, trial: FloatArray, label: int, *, supervised: bool) -> BandChange | None:
        fitted, params = self.fitted, self.params
        fitted.note_supervision(supervised)
        fitted.ddw = None
        if params.recentre:
            spectra = self._csp_spectra(trial, fitted.filters)
            fitted.recentre(_variances(spectra, self._gains(fitted.bands, self._window_grid)))
        self._remember(trial, label)
        if len(fitted.recent) < params.ddw_trials or not self._has_every_class(
            fitted.recent_labels
        ):
            return None
        recent = np.array(fitted.recent), np.array(fitted.recent_labels)
        fitted.weights = self._finder.weights(*recent)
        deviation = weight_deviation(
            self._finder.frequencies, fitted.weights, fitted.reference_weights, fitted.bands
        )
        fitted.ddw = deviation if params.ddw_signed else abs(deviation)
        if fitted.ddw <= params.ddw_threshold or not self._has_every_class(fitted.kept_labels):
            return None
        if params.ddw_errors and not self._finder.has_drifted(
            *recent, fitted.reference_weights, fitted.reference_trials, fitted.bands
        ):
            return None
        previous = fitted.bands
        fitted.reference_trials = fitted.reference_trials and len(fitted.recent)
        fitted.bands, fitted.reference_weights = self._finder.bands(fitted.weights), fitted.weights
        self._retrain()
        return BandChange(fitted.ddw, previous, fitted.bands)

    @property
    def bands(self) -> list[Band]:
        return self.fitted.bands

    @property
    def realised_bands(self) -> list[Band]:
        return passed_bands(self.bands, self._sfreq, self.params.filter)

    @property
    def notes(self) -> list[str]:
        channels, rows = self.setup.channels, self.fitted.band_channels
        if [find_channel(name, channels) for name in self.params.band_channel.split(",")] == rows:
            return []
        return [f"Bands are chosen at {channels[rows[0]]}, the channel that discriminates best."]

    def weight_curve(self) -> WeightCurve:
        fitted = self.fitted
        weights = fitted.reference_weights if fitted.weights is None else fitted.weights
        return WeightCurve(self._finder.frequencies, weights, fitted.ddw, self.params.ddw_threshold)

    def spatial_patterns(self) -> dict[str, FloatArray]:
        patterns = self.fitted.patterns
        if len(patterns) > 1:
            return {f"class {index + 1}, band 1": own[0, -1] for index, own in enumerate(patterns)}
        return {
            f"class {label + 1}, band {band + 1}": pair[row]
            for band, pair in enumerate(patterns[0])
            for label, row in enumerate((-1, 0))
        }

    def _classify(self, variances: FloatArray) -> FloatArray:
        point, classifiers = _features(variances), self.fitted.classifiers
        log_odds = [own.log_odds(point[index]) for index, own in enumerate(classifiers)]
        return probabilities_from_odds(np.array(log_odds))

    def _window_spectrum(self, signals: FloatArray) -> ComplexArray:
        return spectrum_on(self.prepare(signals), self._window_grid)

    def _remember(self, trial: FloatArray, label: int) -> None:
        fitted, params = self.fitted, self.params
        kept = trial if params.refit_csp else self._csp_spectra(trial, fitted.filters)
        spectrogram = self._finder.spectrogram(trial[fitted.band_channels])
        fitted.kept = [*fitted.kept, kept][-params.retrain_trials :]
        fitted.kept_labels = [*fitted.kept_labels, label][-params.retrain_trials :]
        fitted.recent = [*fitted.recent, spectrogram][-params.ddw_trials :]
        fitted.recent_labels = [*fitted.recent_labels, label][-params.ddw_trials :]

    def _retrain(self) -> None:
        fitted = self.fitted
        spectra, labels = fitted.kept, np.array(fitted.kept_labels)
        if self.params.refit_csp:
            fitted.filters, fitted.patterns = self._csp(fitted.kept, labels, fitted.bands)
            spectra = [self._csp_spectra(epoch, fitted.filters) for epoch in fitted.kept]
        fitted.classifiers = self._classifiers(spectra, labels, fitted.bands)
        fitted.centre = self._centre(spectra, labels, fitted.bands)

    def _centre(
        self, spectra: list[FloatArray], labels: IntArray, bands: list[Band]
    ) -> FloatArray | None:
        if not self.params.recentre:
            return None
        balances = balance(_variances(np.array(spectra), self._gains(bands, self._window_grid)))
        return np.average(balances, axis=0, weights=1 / np.bincount(labels)[labels])

    def _classifiers(
        self, spectra: list[FloatArray], labels: IntArray, bands: list[Band]
    ) -> list[ParzenBayes]:
        gains = self._gains(bands, self._window_grid)
        features = _features(_variances(np.array(spectra), gains))
        contrasts = enumerate(against_the_rest(labels, self.setup.n_classes))
        return [ParzenBayes.fit(features[:, index], in_class) for index, in_class in contrasts]

    def _has_every_class(self, labels: list[int]) -> bool:
        return all(labels.count(label) >= FEWEST_PER_CLASS for label in range(self.setup.n_classes))

    def _grid(self, n_samples: int) -> Grid:
        return grid_for(n_samples, self._sfreq, self.params.fmax + FILTER_SKIRT_HZ)

    def _gains(self, bands: list[Band], grid: Grid) -> FloatArray:
        return power_gains(tuple(bands), grid, self.params.filter)

    def _csp(
        self, epochs: Sequence[FloatArray], labels: IntArray, bands: list[Band]
    ) -> tuple[FloatArray, FloatArray]:
        gains = self._gains(bands, self._window_grid)[:, None, :]
        covariances = np.array(
            [band_covariance(spectrum_on(epoch, self._window_grid), gains) for epoch in epochs]
        )
        solved = np.array(
            [
                [csp(band, in_class, self.params.csp_pairs) for band in covariances.swapaxes(0, 1)]
                for in_class in against_the_rest(labels, self.setup.n_classes)
            ]
        )
        return solved[:, :, 0].copy(), solved[:, :, 1].copy()

    def _csp_spectra(self, epoch: FloatArray, filters: FloatArray) -> FloatArray:
        """Apply CSP before the band-pass, which leaves 2m signals per band to transform."""
        sources = filters.reshape(-1, len(epoch)) @ epoch
        spectra = power(spectrum_on(sources, self._grid(epoch.shape[-1])))
        return spectra.reshape(*filters.shape[:-1], -1)


def _variances(spectra: FloatArray, gains: FloatArray) -> FloatArray:
    """Band-pass spectra of shape (..., contrasts, bands, 2m, bins)."""
    return (spectra @ gains[:, :, None])[..., 0]


def _features(variances: FloatArray) -> FloatArray:
    """Return eq. 11, with each contrast's bands in one row."""
    return log_variance_shares(variances).reshape(*variances.shape[:-2], -1)
