"""Power in each person's reactive band, from a band-limited multiple Fourier linear combiner.

Wang et al., "Adaptive estimation of EEG for subject-specific reactive band identification and
improved ERD detection", Neuroscience Letters.
"""

from collections.abc import Sequence
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError
from bci_online.core.wire.messages import Band
from bci_online.decoders.contract import Decoder, Params, Setup, TrainingSet
from bci_online.decoders.sites import HAND_AREAS, find_sites
from bci_online.dsp.bmflc import PAPER_SFREQ, Combiner, ReactiveBand, band_edges, reactive_band
from bci_online.dsp.discriminant import Discriminant, fit_discriminant
from bci_online.dsp.fisher import fisher_ratio
from bci_online.dsp.parzen import against_the_rest, probabilities_from_odds
from bci_online.dsp.resampling import analytic_band

BASELINE_BANDS: tuple[Band, ...] = ((7.0, 10.0), (9.0, 12.0), (11.0, 14.0))
SMALLEST_POWER = 1e-20

Hertz = Annotated[float, Meta(ge=1, le=60)]


class BmflcParams(Params, frozen=True, kw_only=True):
    sites: str = HAND_AREAS
    """Channel names joined by commas, or `auto` for the two that discriminate best."""
    laplacian: bool = True
    features: Literal["bmflc", "band-power"] = "bmflc"
    fmin: Hertz = 6.0
    fmax: Hertz = 14.0
    spacing: Annotated[float, Meta(ge=0.05, le=2)] = 0.2
    gain: Annotated[float, Meta(ge=1e-5, lt=1)] = 0.015
    band_width: Hertz = 2.0
    min_share: Annotated[float, Meta(ge=0, le=100)] = 30.0
    """Percent; if the best band has less, the whole range is used."""
    step: Annotated[float, Meta(ge=0.02, le=1)] = 0.24
    classifier: Literal["lda", "qda"] = "lda"
    shrinkage: Annotated[float, Meta(ge=0, le=1)] = 0.1

    def __post_init__(self) -> None:
        if not self.spacing <= self.band_width <= self.fmax - self.fmin:
            raise ValueError("band_width must lie between spacing and fmax - fmin")
        if self.gain * (n_frequencies := len(self.combiner.frequencies)) >= 1:
            raise ValueError(f"gain must be under 1/{n_frequencies}, or the combiner is unstable")

    @property
    def combiner(self) -> Combiner:
        return Combiner((self.fmin, self.fmax), self.spacing, self.gain, step=self.step)

    @property
    def n_reactive(self) -> int:
        return round(self.band_width / self.spacing)


class BmflcFitted(msgspec.Struct, kw_only=True):
    sites: list[int]
    reactive: list[ReactiveBand]
    """One for each site; none for the band-power baseline."""
    from_rest: bool
    discriminants: list[Discriminant]


class Bmflc(Decoder[BmflcParams, FloatArray, BmflcFitted]):
    """A prepared trial is power with shape (steps, sites, frequencies)."""

    name = "bmflc"
    summary = "Power in the reactive part of the mu band, at C3 and C4"
    params_type = BmflcParams
    fitted_type = BmflcFitted

    def __init__(self, setup: Setup, params: BmflcParams) -> None:
        super().__init__(setup, params)
        if setup.sfreq <= 2 * params.fmax:
            raise DataError(
                f"{setup.sfreq:g} Hz is too slow a rate for bands up to {params.fmax:g} Hz; "
                "use a faster one, or lower fmax."
            )
        self._sites = find_sites(params.sites, setup.channels, laplacian=params.laplacian)
        self._combiner = params.combiner

    def prepare(self, epoch: FloatArray) -> FloatArray:
        signals, sfreq, combiner = self._sites.weights @ epoch, self.setup.sfreq, self._combiner
        if self.params.features == "bmflc":
            return combiner.powers(signals, sfreq)
        passed = [analytic_band(signals, sfreq, band, PAPER_SFREQ).real for band in BASELINE_BANDS]
        steps = np.array([combiner.windows(band)[..., -combiner.n_step :] for band in passed])
        return (steps**2).mean(axis=-1).T

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        params, labels = self.params, training.labels
        imagery = np.array([trial.mean(axis=0) for trial in training.trials])
        sites = self._sites.best(site_merits(imagery, labels))
        from_rest = 2 * len(training.rest) >= len(labels)
        reactive = []
        if params.features == "bmflc":
            rest = training.rest if from_rest else ()
            differences = self._differences(imagery, labels, rest, sites)
            reactive = [reactive_band(d, params.n_reactive, params.min_share) for d in differences]
        features = self._features(np.concatenate(training.trials), sites, reactive)
        step_labels = np.repeat(labels, [len(trial) for trial in training.trials])
        quadratic = params.classifier == "qda"
        self.fitted = BmflcFitted(
            sites=sites,
            reactive=reactive,
            from_rest=from_rest,
            discriminants=[
                fit_discriminant(features, in_class, params.shrinkage, quadratic=quadratic)
                for in_class in against_the_rest(step_labels, self.setup.n_classes)
            ],
        )

    def predict(self, trial: FloatArray) -> FloatArray:
        return probabilities_from_odds(self.decisions(trial).mean(axis=0))

    def decisions(self, trial: FloatArray) -> FloatArray:
        """Return the log odds of every 240 ms step, with shape (steps, contrasts)."""
        features = self._features(trial, self.fitted.sites, self.fitted.reactive)
        return np.array([each.log_odds(features) for each in self.fitted.discriminants]).T

    @property
    def bands(self) -> list[Band]:
        by_share = sorted(self.fitted.reactive, key=lambda band: -band.share)
        edges = [band_edges(band, self._combiner.frequencies) for band in by_share]
        return list(dict.fromkeys(edges or BASELINE_BANDS))

    @property
    def notes(self) -> list[str]:
        fitted, frequencies = self.fitted, self._combiner.frequencies
        notes = list(self._sites.notes_for(fitted.sites))
        if fitted.reactive and not fitted.from_rest:
            notes.append("There is no rest before the cues, so class contrast chooses the band.")
        for site, band in zip(fitted.sites, fitted.reactive, strict=False):
            name, (low, high) = self._sites.names[site], band_edges(band, frequencies)
            if band.share < self.params.min_share or band.share == 0:
                notes.append(f"No band stands out at {name}, so {low:g}-{high:g} Hz is used.")
            else:
                notes.append(f"{name} reacts at {low:g}-{high:g} Hz (share {band.share:.0f}%).")
        return notes

    def _differences(
        self, imagery: FloatArray, labels: IntArray, rest: Sequence[FloatArray], sites: list[int]
    ) -> list[FloatArray]:
        """Return each site's P_Diff, for the class that lowers its power most."""
        if not rest:
            return [class_contrast(imagery[:, site], labels) for site in sites]
        weights, sfreq = self._sites.weights[sites], self.setup.sfreq
        powers = [self._combiner.powers(weights @ epoch, sfreq) for epoch in rest]
        at_rest = np.concatenate(powers).mean(axis=0)
        lowest = [_class_means(imagery[:, site], labels)[0] for site in sites]
        return list(at_rest - lowest)

    def _features(
        self, power: FloatArray, sites: list[int], reactive: list[ReactiveBand]
    ) -> FloatArray:
        """Return eq. 12 for each step."""
        parts = [slice(band.first, band.stop) for band in reactive] or [slice(None)] * len(sites)
        return np.hstack([power[:, site, part] for site, part in zip(sites, parts, strict=True)])


def site_merits(power: FloatArray, labels: IntArray) -> FloatArray:
    """Return how well each site discriminates, from (trials, sites, frequencies)."""
    return fisher_ratio(np.log(power + SMALLEST_POWER), labels).sum(axis=-1)


def class_contrast(power: FloatArray, labels: IntArray) -> FloatArray:
    """Stand in for P_Diff: the class with most power takes the place of rest."""
    means = _class_means(power, labels)
    return means[-1] - means[0]


def _class_means(power: FloatArray, labels: IntArray) -> list[FloatArray]:
    """Return each class's mean of (trials, frequencies), the weakest first."""
    means = [power[labels == label].mean(axis=0) for label in np.unique(labels)]
    return sorted(means, key=lambda mean: float(mean.sum()))
