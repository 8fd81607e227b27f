"""Recognises swapped electrodes and another montage, from how the channels correlate."""

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bad_channels import pair_distances
from bci_online.engine.conditioning.bands import MU, quantile
from bci_online.engine.conditioning.profile import Comparison, Profile

SWAP_IMPROVEMENT = 1.4
LEFT_AFTER_SWAP = 0.5
NOISY_POWER = 4.0
"""Over the median channel's. Such a channel was known by its noise, and not by its place."""
# A noisy channel fits anywhere, but its partner then fits far worse.
LEAST_FOR_EITHER = 0.8
# Of a median, against that of a mean.
MEDIAN_VARIANCE = np.pi / 2
FEWEST_FOR_SIMILARITY = 6
LEAST_SIMILARITY = 0.25


def swapped_pair(window: Comparison) -> tuple[int, int] | None:
    """Return two channels whose exchange explains much of how the window differs.

    Two electrodes that have only changed in gain or noise can also fit each other's places.
    """
    if not (pair := likeliest_swap(window)):
        return None
    powers = bands.across_bands(window.profile.powers)
    if powers[list(pair)].max() > NOISY_POWER * quantile(powers):
        return None
    now, usual = window.covariances[MU:], window.profile.correlations
    before, after = (
        float(((bands.correlations(own) - usual)[:, _pairs_with(pair, len(now[0]))] ** 2).sum())
        for own in (now, exchanged(now, pair))
    )
    return pair if after < LEFT_AFTER_SWAP * before else None


def exchanged(covariances: FloatArray, pair: tuple[int, int]) -> FloatArray:
    order = np.arange(covariances.shape[1])
    order[list(pair)] = pair[::-1]
    return covariances[:, order[:, None], order]


def _pairs_with(pair: tuple[int, int], n_channels: int) -> BoolArray:
    rows, columns = bands.pairs(n_channels)
    return np.isin(rows, pair) | np.isin(columns, pair)


def likeliest_swap(window: Comparison) -> tuple[int, int] | None:
    """Return two channels that fit each other's places far better than their own."""
    if window.n_channels < 3:
        return None
    parts, profile = window.parts, window.profile
    now, precisions = window.covariances[MU:], profile.precisions[MU:]
    # What each exchange adds to the Gaussian likelihood, in closed form.
    gains = 2 * pair_distances(now @ precisions) - pair_distances(now) * pair_distances(precisions)
    gains = (gains / np.einsum("bij,bij->b", now, precisions)[:, None, None]).sum(axis=0)
    pair = list(divmod(int(gains.argmax()), len(gains)))
    if gains.max() <= 0:
        return None
    in_place = precisions[:, pair]
    crossed = in_place.copy()
    crossed[..., pair] = in_place[..., pair[::-1]]
    before, after = (
        quantile(bands.frame_power(bands.mixed(own, parts[MU:]))) for own in (in_place, crossed)
    )
    better = np.exp(np.log(before / after).mean(axis=0))
    needed = max(SWAP_IMPROVEMENT, _best_by_chance(window))
    is_swapped = np.sqrt(better.prod()) > needed and better.min() > LEAST_FOR_EITHER
    return (min(pair), max(pair)) if is_swapped else None


def _best_by_chance(window: Comparison) -> float:
    """Return the improvement that the luckiest of so many pairs shows with nothing swapped."""
    n_pairs = window.n_channels * (window.n_channels - 1) / 2
    variance = MEDIAN_VARIANCE / ((bands.EDGES_HZ[-1] - bands.EDGES_HZ[MU]) * window.seconds)
    return float(np.exp(np.sqrt(2 * variance * np.log(n_pairs))))


def is_another_montage(covariances: FloatArray, seconds: float, profile: Profile) -> bool:
    """Whether in no band the channels correlate in the pattern of the profile."""
    if covariances.shape[1] < FEWEST_FOR_SIMILARITY:
        return False
    for band, usual in enumerate(profile.correlations, MU):
        now = bands.correlations(covariances[band, None])[0]
        if not now @ usual < LEAST_SIMILARITY * np.sqrt((now @ now) * (usual @ usual)):
            return False
    # Independent channels have no pattern that a window could miss.
    chance = 1 / np.sqrt(2 * bands.WIDTHS_HZ[MU:] * seconds)
    return not (profile.correlations.std(axis=1) < chance).all()
