"""Filter bank feature combination: CSP features and phase-locking values.

Chin et al., "Filter Bank Feature Combination (FBFC) approach for Brain-Computer Interface".
"""

from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import msgspec
import numpy as np
from msgspec import Meta

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.channels import find_channel, shortlist
from bci_online.core.wire.messages import Band
from bci_online.decoders.band_csp import ONE_CHANNEL_NOTE, named_patterns
from bci_online.decoders.contract import Decoder, Setup, TrainingSet
from bci_online.decoders.fbcsp import ChebyshevBank, FbcspParams, SelectedCsp
from bci_online.decoders.sites import AUTO
from bci_online.dsp.discriminant import Discriminant, fit_discriminant
from bci_online.dsp.filter_bank import packed_covariances
from bci_online.dsp.information import most_informative
from bci_online.dsp.parzen import ParzenBayes, against_the_rest, probabilities_from_odds
from bci_online.dsp.phase_locking import phase_locking_values

N_PLV_CHANNELS = 10
MOTOR_AREA = (
    *("C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4", "FCz", "CPz", "Fz"),
    *("C1", "C2", "C5", "C6", "FC1", "FC2", "CP1", "CP2", "FC5", "FC6", "CP5", "CP6"),
    *("P3", "P4", "F3", "F4", "Pz"),
)
"""In order of preference."""


class FbfcParams(FbcspParams, frozen=True, kw_only=True):
    features: Literal["both", "plv"] = "both"
    plv_features: Annotated[int, Meta(ge=1, le=64)] = 4
    plv_channels: str = AUTO
    """Names joined by commas, or `auto` for ten over the motor area."""
    shrinkage: Annotated[float, Meta(ge=0, le=1)] = 0.1


class FbfcTrial(NamedTuple):
    """One trial, or with a further first axis, many."""

    covariances: FloatArray
    locking: FloatArray
    """Eq. 11: every pair of the first band, then of the second, and so on."""


class FbfcContrast(msgspec.Struct, frozen=True):
    """One class against the rest."""

    csp: SelectedCsp | None
    plv_columns: list[int]
    fisher: Discriminant
    classifier: ParzenBayes
    """Of the one number that eq. 14 leaves."""


class FbfcFitted(msgspec.Struct, kw_only=True):
    contrasts: list[FbfcContrast]


class Fbfc(Decoder[FbfcParams, FbfcTrial, FbfcFitted]):
    name = "fbfc"
    summary = "FBCSP combined with phase locking between channels"
    params_type = FbfcParams
    fitted_type = FbfcFitted

    def __init__(self, setup: Setup, params: FbfcParams) -> None:
        super().__init__(setup, params)
        self._bank = ChebyshevBank(setup.sfreq)
        self._rows = _plv_rows(params.plv_channels, setup.channels)
        if params.features == "plv" and len(self._rows) < 2:
            raise DataError(
                "phase locking needs two channels, but there is one; "
                "add a channel, or leave out features=plv."
            )

    def prepare(self, epoch: FloatArray) -> FbfcTrial:
        spectrum, gains, grid = self._bank.analyse(epoch)
        # Two channels less their average are mirror images, which would always be locked.
        referenced = spectrum[self._rows] - (spectrum.mean(axis=0) if len(epoch) > 2 else 0)
        locking = phase_locking_values(referenced, gains, grid, epoch.shape[-1])
        return FbfcTrial(packed_covariances(spectrum, gains), locking.ravel())

    def fit(self, training: TrainingSet[FbfcTrial]) -> None:
        trials = FbfcTrial(*map(np.array, zip(*training.trials, strict=True)))
        contrasts = against_the_rest(training.labels, self.setup.n_classes)
        self.fitted = FbfcFitted(
            contrasts=[self._fit_contrast(trials, in_class) for in_class in contrasts],
        )

    def predict(self, trial: FbfcTrial) -> FloatArray:
        log_odds = []
        for own in self.fitted.contrasts:
            point = own.fisher.log_odds(_combined(trial, own.csp, own.plv_columns)[None])
            log_odds.append(own.classifier.log_odds(point))
        return probabilities_from_odds(np.array(log_odds))

    @property
    def bands(self) -> list[Band]:
        n_pairs = len(self._rows) * (len(self._rows) - 1) // 2
        return self._bank.ranked(
            [band.band for band in (own.csp.spatial if own.csp else [])]
            + [column // n_pairs for column in own.plv_columns]
            for own in self.fitted.contrasts
        )

    @property
    def notes(self) -> list[str]:
        channels = self.setup.channels
        if len(channels) == 1:
            return [ONE_CHANNEL_NOTE, "One channel has no phase locking, so none is used."]
        if len(self._rows) == len(channels) or self.params.plv_channels != AUTO:
            return []
        return [f"Phase locking is measured among {shortlist([channels[r] for r in self._rows])}."]

    def spatial_patterns(self) -> dict[str, FloatArray]:
        by_contrast = [own.csp.spatial if own.csp else [] for own in self.fitted.contrasts]
        return named_patterns(by_contrast, self._bank.bands)

    def _fit_contrast(self, trials: FbfcTrial, in_class: BoolArray) -> FbfcContrast:
        params, csp = self.params, None
        if params.features == "both":
            csp = SelectedCsp.fit(trials.covariances, in_class, params)
        columns = most_informative(trials.locking, in_class, params.plv_features).tolist()
        features = _combined(trials, csp, columns)
        fisher = fit_discriminant(features, in_class, params.shrinkage)
        classifier = ParzenBayes.fit(fisher.log_odds(features)[:, None], in_class)
        return FbfcContrast(csp, columns, fisher, classifier)


def _combined(trial: FbfcTrial, csp: SelectedCsp | None, plv_columns: list[int]) -> FloatArray:
    """Return eq. 13."""
    parts = [csp.features(trial.covariances)] if csp else []
    return np.concatenate([*parts, trial.locking[..., plv_columns]], axis=-1)


def _plv_rows(asked: str, channels: Sequence[str]) -> list[int]:
    """Return the channels asked for, or ten with those over the motor area first."""
    found = [
        find_channel(name, channels) for name in (MOTOR_AREA if asked == AUTO else asked.split(","))
    ]
    rows = list(dict.fromkeys(row for row in found if row is not None))
    if asked == AUTO:
        spread = np.linspace(0, len(channels) - 1, N_PLV_CHANNELS).round().astype(int).tolist()
        return sorted(list(dict.fromkeys(rows + spread))[:N_PLV_CHANNELS])
    if len(rows) < max(2, len(found)):
        raise OptionError(
            f"plv_channels is '{asked}', but needs two or more different names among "
            f"{shortlist(channels)}; correct it, or set plv_channels=auto."
        )
    return rows
