"""Recognises a reference that is loose or has been changed.

Either adds one signal to every channel, and leaves the differences between them as they were.
"""

from enum import StrEnum

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bad_channels import pair_distances
from bci_online.engine.conditioning.bands import FAST, MU, quantile
from bci_online.engine.conditioning.profile import Comparison

LOOSE_RATIO = 20.0
"""Channels then correlate by 0.95. In the recordings at hand, the ratio stays under 9."""
CHANGED_FACTOR = 6.0
LEAST_MEAN_POWER = 0.2
"""Of the mean of all channels, where that of unrelated channels is 1."""


class ReferenceFault(StrEnum):
    LOOSE = "the reference is loose or noisy"
    CHANGED = "the reference is noisy, or not that of the calibration"
    AVERAGE = "the channels now have an average reference"


def reference_fault(window: Comparison, *, knows_head: bool) -> ReferenceFault | None:
    if window.n_channels < 2:
        return None
    if not knows_head:
        return ReferenceFault.LOOSE if common_ratio(window.covariances) > LOOSE_RATIO else None
    profile, has_mean = window.profile, _mean_power(window.covariances) > LEAST_MEAN_POWER
    if profile.has_average_reference:
        return ReferenceFault.CHANGED if has_mean else None
    if not has_mean and _mean_power(profile.covariances) > 1:
        return ReferenceFault.AVERAGE
    # The reference must explain what is new better than any one channel does.
    if window.common_level < bands.across_bands(window.residual_levels).max():
        return None
    apart = quantile(profile.residual_ratios(window.parts - profile.common_part(window.parts)))
    if window.common_level < CHANGED_FACTOR * quantile(bands.across_bands(apart)):
        return None
    is_loose = common_ratio(window.covariances) > LOOSE_RATIO
    return ReferenceFault.LOOSE if is_loose else ReferenceFault.CHANGED


def gain_without_reference(window: Comparison) -> float:
    """Against a profile with a loose reference, every channel's power seems to have collapsed."""
    least = CHANGED_FACTOR * window.gain
    if window.n_channels < 2 or quantile(window.residual_levels[MU]) < least:
        return window.gain
    now, usual = (
        bands.of_pairs(pair_distances(own[MU:FAST]))
        for own in (window.covariances, window.profile.covariances)
    )
    gain = float(quantile(now / usual, 0.25).min())
    return gain if gain > least else window.gain


def common_ratio(covariances: FloatArray) -> float:
    """Return the median channel's power over what it does not share: 1 / (1 - correlation)."""
    distances = quantile(bands.of_pairs(pair_distances(covariances)))
    powers = quantile(covariances.diagonal(axis1=1, axis2=2))
    return float(
        bands.across_bands(2 * powers / (np.maximum(distances, 1e-9 * powers) + bands.TINY))
    )


def _mean_power(covariances: FloatArray) -> float:
    total = covariances[MU:].sum(axis=0)
    return float(total.sum() / (total.trace() + bands.TINY))
