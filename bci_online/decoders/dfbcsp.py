"""Discriminative filter bank CSP.

Thomas et al., "A new discriminative common spatial pattern method for motor imagery
brain-computer interfaces", IEEE Trans. Biomed. Eng. 56.
"""

from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import find_channel, shortlist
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
from bci_online.decoders.sites import AUTO, laplacian_at, neighbours
from bci_online.dsp.band_power import FilterKind, grid_for, passed_bands, power_gain, spectrum_on
from bci_online.dsp.discriminant import Discriminant
from bci_online.dsp.filter_bank import packed_covariances, variances
from bci_online.dsp.fisher import fisher_ratio
from bci_online.dsp.parzen import against_the_rest, probabilities_from_odds
from bci_online.dsp.spectra import decimate, decimation_factor
from bci_online.dsp.svm import fit_linear_svm

PARENT_CENTRES_HZ = (8, 10, 12, 14, 16, 20, 22, 24, 26, 30, 34, 38)
DEFAULT_BAND_CHANNEL = "C4"


class DfbcspParams(Params, frozen=True, kw_only=True):
    band_channel: str = DEFAULT_BAND_CHANNEL
    """Where the bands are chosen: a name, or `auto` for the channel that discriminates best."""
    band_signal: Literal["channel", "group", "laplacian"] = "channel"
    band_width: Annotated[int, Meta(ge=2, le=8)] = 4
    n_bands: Annotated[int, Meta(ge=1, le=len(PARENT_CENTRES_HZ))] = 4
    filter: FilterKind = "cd"
    csp_pairs: Annotated[int, Meta(ge=1, le=16)] = 1
    svm_c: Annotated[float, Meta(ge=1e-6, le=1e3)] = 1.0


class DfbcspContrast(msgspec.Struct, frozen=True):
    """One class against the rest, with its discriminative filter bank, best band first."""

    spatial: list[BandCsp]
    svm: Discriminant


class DfbcspFitted(msgspec.Struct, kw_only=True):
    band_channel: int
    contrasts: list[DfbcspContrast]


class Dfbcsp(Decoder[DfbcspParams, FloatArray, DfbcspFitted]):
    """A prepared trial is its packed covariance in each band of the parent bank."""

    name = "dfbcsp"
    summary = "CSP in the four bands with the highest Fisher ratio, and an SVM"
    params_type = DfbcspParams
    fitted_type = DfbcspFitted

    def __init__(self, setup: Setup, params: DfbcspParams) -> None:
        super().__init__(setup, params)
        self._factor = decimation_factor(setup.sfreq)
        self._sfreq = setup.sfreq / self._factor
        half = params.band_width / 2
        parent = [(centre - half, centre + half) for centre in PARENT_CENTRES_HZ]
        self._bank = bands_below_nyquist(parent, self._sfreq)
        self._asked = find_channel(params.band_channel, setup.channels)
        if self._asked is None and params.band_channel not in (AUTO, DEFAULT_BAND_CHANNEL):
            raise OptionError(
                f"band_channel is '{params.band_channel}', which is not among "
                f"{shortlist(setup.channels)}; name one of those, or set band_channel=auto."
            )

    def prepare(self, epoch: FloatArray) -> FloatArray:
        slow = decimate(epoch, self._factor)
        grid = grid_for(slow.shape[-1], self._sfreq, self._bank[-1][1] + FILTER_SKIRT_HZ)
        gains = [power_gain(band, grid, self.params.filter) for band in self._bank]
        return packed_covariances(spectrum_on(slow, grid), gains)

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        covariances, params = np.array(training.trials), self.params
        channel = self._band_channel(covariances, training.labels)
        power = self._band_power(covariances, channel)
        contrasts = []
        for in_class in against_the_rest(training.labels, self.setup.n_classes):
            ratios = fisher_ratio(power, in_class.astype(np.int64))
            best = np.argsort(-ratios, kind="stable")[: params.n_bands].tolist()
            spatial = [BandCsp.fit(band, covariances, in_class, params.csp_pairs) for band in best]
            svm = fit_linear_svm(csp_features(spatial, covariances), in_class, params.svm_c)
            contrasts.append(DfbcspContrast(spatial, svm))
        self.fitted = DfbcspFitted(band_channel=channel, contrasts=contrasts)

    def predict(self, trial: FloatArray) -> FloatArray:
        log_odds = [c.svm.log_odds(csp_features(c.spatial, trial)) for c in self.fitted.contrasts]
        return probabilities_from_odds(np.array(log_odds))

    @property
    def bands(self) -> list[Band]:
        by_rank = zip(*(contrast.spatial for contrast in self.fitted.contrasts), strict=True)
        return list(dict.fromkeys(self._bank[each.band] for rank in by_rank for each in rank))

    @property
    def realised_bands(self) -> list[Band]:
        return passed_bands(self.bands, self._sfreq, self.params.filter)

    @property
    def notes(self) -> list[str]:
        channels, row = self.setup.channels, self.fitted.band_channel
        notes = [ONE_CHANNEL_NOTE] if len(channels) == 1 else []
        if row != self._asked:
            notes.append(f"Bands are chosen at {channels[row]}, where the classes differ most.")
        if self.params.band_signal != "channel" and not neighbours(row, channels):
            notes.append(f"{channels[row]} has no neighbours, so it alone chooses the bands.")
        return notes

    def spatial_patterns(self) -> dict[str, FloatArray]:
        return named_patterns([contrast.spatial for contrast in self.fitted.contrasts], self._bank)

    def _band_channel(self, covariances: FloatArray, labels: IntArray) -> int:
        """Return the channel asked for, or the best one if that is absent or flat."""
        if self._asked is not None and self._band_power(covariances, self._asked).any():
            return self._asked
        power = variances(covariances, np.eye(len(self.setup.channels)))
        return int(fisher_ratio(power, labels).sum(axis=0).argmax())

    def _band_power(self, covariances: FloatArray, row: int) -> FloatArray:
        """Return eq. 2, with shape (trials, bands)."""
        channels, kind = self.setup.channels, self.params.band_signal
        if kind == "laplacian":
            signals = laplacian_at(row, channels)[None]
        else:
            around = neighbours(row, channels) if kind == "group" else []
            signals = np.eye(len(channels))[[row, *around]]
        return variances(covariances, signals).mean(axis=-1)
