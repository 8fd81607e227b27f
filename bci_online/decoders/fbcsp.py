"""Filter bank CSP.

Section II of Chin et al., "Filter Bank Feature Combination (FBFC) approach for Brain-Computer
Interface".
"""

from collections.abc import Iterable
from itertools import zip_longest
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.wire.messages import Band
from bci_online.decoders.band_csp import (
    FILTER_SKIRT_HZ,
    ONE_CHANNEL_NOTE,
    BandCsp,
    bands_below_nyquist,
    csp_features,
    named_patterns,
)
from bci_online.decoders.contract import Decoder, Params, Setup, TrainingSet
from bci_online.dsp.band_power import Grid, grid_for, spectrum_on
from bci_online.dsp.filter_bank import chebyshev_gain, packed_covariances
from bci_online.dsp.information import most_informative
from bci_online.dsp.parzen import ParzenBayes, against_the_rest, probabilities_from_odds
from bci_online.dsp.spectra import ComplexArray

NINE_BANDS = [(float(low), low + 4.0) for low in range(4, 40, 4)]


class FbcspParams(Params, frozen=True, kw_only=True):
    csp_pairs: Annotated[int, Meta(ge=1, le=16)] = 2
    """At most half the number of channels are used, so 1 with three channels."""
    csp_features: Annotated[int, Meta(ge=1, le=64)] = 4
    """How many are selected, before their partners are added."""


class ChebyshevBank:
    """The nine bands, or those of them that the rate allows."""

    def __init__(self, sfreq: float) -> None:
        self.bands = bands_below_nyquist(NINE_BANDS, sfreq)
        self._sfreq = sfreq

    def analyse(self, epoch: FloatArray) -> tuple[ComplexArray, list[FloatArray], Grid]:
        """Return the epoch's spectrum, each band's power gain, and their frequencies."""
        grid = grid_for(epoch.shape[-1], self._sfreq, self.bands[-1][1] + FILTER_SKIRT_HZ)
        return spectrum_on(epoch, grid), [chebyshev_gain(band, grid) for band in self.bands], grid

    def ranked(self, by_contrast: Iterable[list[int]]) -> list[Band]:
        """Merge the contrasts' bands, each given best first."""
        places = (place for rank in zip_longest(*by_contrast) for place in rank)
        return [self.bands[place] for place in dict.fromkeys(places) if place is not None]


class SelectedCsp(msgspec.Struct, frozen=True):
    """The bands that have a selected feature, best first, and which of their features those are."""

    spatial: list[BandCsp]
    columns: list[int]

    @classmethod
    def fit(
        cls, covariances: FloatArray, in_class: BoolArray, params: FbcspParams
    ) -> "SelectedCsp":
        bands = range(covariances.shape[1])
        spatial = [BandCsp.fit(band, covariances, in_class, params.csp_pairs) for band in bands]
        per_band = len(spatial[0].filters)
        best = most_informative(csp_features(spatial, covariances), in_class, params.csp_features)
        places = [divmod(column, per_band) for column in best.tolist()]
        used = list(dict.fromkeys(band for band, _ in places))
        with_partners = {
            used.index(band) * per_band + either
            for band, row in places
            for either in (row, per_band - 1 - row)
        }
        return cls([spatial[band] for band in used], sorted(with_partners))

    def features(self, covariances: FloatArray) -> FloatArray:
        """Return eq. 6."""
        return csp_features(self.spatial, covariances)[..., self.columns]


class FbcspFitted(msgspec.Struct, kw_only=True):
    selected: list[SelectedCsp]
    """One for each class against the rest."""
    classifiers: list[ParzenBayes]


class Fbcsp(Decoder[FbcspParams, FloatArray, FbcspFitted]):
    """A prepared trial is its packed covariance in each band."""

    name = "fbcsp"
    summary = "CSP in nine fixed bands, with features selected by mutual information"
    params_type = FbcspParams
    fitted_type = FbcspFitted

    def __init__(self, setup: Setup, params: FbcspParams) -> None:
        super().__init__(setup, params)
        self._bank = ChebyshevBank(setup.sfreq)

    def prepare(self, epoch: FloatArray) -> FloatArray:
        spectrum, gains, _ = self._bank.analyse(epoch)
        return packed_covariances(spectrum, gains)

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        covariances = np.array(training.trials)
        contrasts = against_the_rest(training.labels, self.setup.n_classes)
        selected = [SelectedCsp.fit(covariances, in_class, self.params) for in_class in contrasts]
        pairs = zip(selected, contrasts, strict=True)
        classifiers = [
            ParzenBayes.fit(own.features(covariances), members) for own, members in pairs
        ]
        self.fitted = FbcspFitted(selected=selected, classifiers=classifiers)

    def predict(self, trial: FloatArray) -> FloatArray:
        pairs = zip(self.fitted.selected, self.fitted.classifiers, strict=True)
        log_odds = [classifier.log_odds(own.features(trial)) for own, classifier in pairs]
        return probabilities_from_odds(np.array(log_odds))

    @property
    def bands(self) -> list[Band]:
        return self._bank.ranked([b.band for b in own.spatial] for own in self.fitted.selected)

    @property
    def notes(self) -> list[str]:
        return [ONE_CHANNEL_NOTE] if len(self.setup.channels) == 1 else []

    def spatial_patterns(self) -> dict[str, FloatArray]:
        return named_patterns([own.spatial for own in self.fitted.selected], self._bank.bands)
