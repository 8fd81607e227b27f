"""What AWSSP knows after a calibration, and keeps from trial to trial."""

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.csp import log_variance_shares
from bci_online.dsp.parzen import ParzenBayes

CARRIED_TRIALS = 4
CENTRE_TRIALS = 60
LARGEST_OFFSET = 2.0
"""In log power, so that one wild trial cannot drag the centre far."""


class AwsspFitted(msgspec.Struct, kw_only=True):
    band_channels: list[int]
    bands: list[Band]
    reference_weights: FloatArray
    """The DW from which `bands` were chosen."""
    filters: FloatArray
    """CSP filters: (contrasts, bands, 2m, channels)."""
    patterns: FloatArray
    classifiers: list[ParzenBayes]
    kept: list[FloatArray]
    """The last trials, to retrain on: their spectra after CSP, or with `refit_csp` the epochs."""
    kept_labels: list[int]
    recent: list[FloatArray] = []
    """This session's last spectrograms of the band channels."""
    recent_labels: list[int] = []
    weights: FloatArray | None = None
    ddw: float | None = None
    reference_trials: int = 0
    """How many trials `reference_weights` are from; 0 in version 1 models."""
    centre: FloatArray | None = None
    """With `recentre`, the `balance` of the trials that the classifiers were trained on."""
    centre_trials: int = CARRIED_TRIALS
    before_guesses: "AwsspFitted | None" = None
    """The state before this session's first trial without a label."""

    def for_new_session(self) -> "AwsspFitted":
        """Drop the last session's guesses, or the classifier would end up trained on no label."""
        return msgspec.structs.replace(
            self.before_guesses or self,
            recent=[],
            recent_labels=[],
            weights=None,
            ddw=None,
            centre_trials=CARRIED_TRIALS,
        )

    def note_supervision(self, supervised: bool) -> None:
        if supervised:
            self.before_guesses = None
        elif self.reference_trials and not self.before_guesses:
            self.before_guesses = msgspec.structs.replace(self)

    def recentre(self, variances: FloatArray) -> None:
        """Scale each CSP filter, so that the running mean of the features stays at `centre`."""
        if self.centre is None:
            return
        self.centre_trials = min(self.centre_trials + 1, CENTRE_TRIALS)
        offset = (balance(variances) - self.centre).clip(-LARGEST_OFFSET, LARGEST_OFFSET)
        self.filters = self.filters * np.exp(-0.5 * offset / self.centre_trials)[..., None]


def balance(variances: FloatArray) -> FloatArray:
    """Return each CSP signal's log power against the others of its band, whatever the gain."""
    logs = log_variance_shares(variances)
    return logs - logs.mean(axis=-1, keepdims=True)
