"""CSP in the bands of a filter bank: what DFBCSP, FBCSP and FBFC share."""

from collections.abc import Iterable, Sequence

import msgspec
import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.errors import DataError
from bci_online.core.wire.messages import Band
from bci_online.dsp.csp import TINY, csp, log_variance_shares
from bci_online.dsp.filter_bank import unpacked, variances

FILTER_SKIRT_HZ = 10.0
NYQUIST_MARGIN_HZ = 5.0
ONE_CHANNEL_NOTE = "CSP needs two channels, so the one channel's band power stands in for it."


class BandCsp(msgspec.Struct, frozen=True):
    """One band's filters and patterns, each (2m, channels); `band` is its place in the bank."""

    band: int
    filters: FloatArray
    patterns: FloatArray

    @classmethod
    def fit(
        cls, band: int, covariances: FloatArray, in_class: BoolArray, n_pairs: int
    ) -> "BandCsp":
        """Fit on packed covariances (trials, bands, pairs), with fewer pairs for few channels."""
        whole = unpacked(covariances[:, band])
        if (n_channels := whole.shape[-1]) == 1:
            return cls(band, np.ones((1, 1)), np.ones((1, 1)))
        return cls(band, *csp(whole, in_class, min(n_pairs, n_channels // 2)))

    def features(self, covariances: FloatArray) -> FloatArray:
        """Return (..., 2m) from packed covariances (..., bands, pairs)."""
        passed = variances(covariances[..., self.band, :], self.filters)
        return log_variance_shares(passed) if len(self.filters) > 1 else np.log(passed + TINY)


def csp_features(spatial: Sequence[BandCsp], covariances: FloatArray) -> FloatArray:
    """Return the bands' features side by side."""
    return np.concatenate([band.features(covariances) for band in spatial], axis=-1)


def bands_below_nyquist(bank: Iterable[Band], sfreq: float) -> list[Band]:
    usable = [band for band in bank if band[1] <= sfreq / 2 - NYQUIST_MARGIN_HZ]
    if not usable:
        raise DataError(f"{sfreq:g} Hz is too slow a rate for these bands; use 100 Hz or more.")
    return usable


def named_patterns(
    by_contrast: Sequence[Sequence[BandCsp]], bank: Sequence[Band]
) -> dict[str, FloatArray]:
    """Name the patterns in which each class has least power, for the best bands."""
    if len(by_contrast) > 1:
        shown = [(label, own[0], -1) for label, own in enumerate(by_contrast) if own]
    else:
        shown = [(label, b, row) for b in by_contrast[0][:2] for label, row in enumerate((-1, 0))]
    return {
        "class {}, {:g}-{:g} Hz".format(label + 1, *bank[band.band]): band.patterns[row]
        for label, band, row in shown
    }
