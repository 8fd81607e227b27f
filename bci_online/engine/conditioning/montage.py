"""Recognises swapped electrodes and another montage, from how the channels correlate."""

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bad_channels import pair_distances
from bci_online.engine.conditioning.bands import MU, quantile
from bci_online.engine.conditioning.profile import Profile

SWAP_IMPROVEMENT = 1.6
FEWEST_FOR_SIMILARITY = 6
LEAST_SIMILARITY = 0.25


def swapped_pair(parts: FloatArray, profile: Profile) -> tuple[int, int] | None:
    """Return two channels that each fit the other's place far better than their own."""
    if parts.shape[1] < 3:
        return None
    now, precisions = bands.covariances(parts)[MU:], profile.precisions[MU:]
    # What each exchange adds to the Gaussian likelihood, in closed form.
    gains = 2 * pair_distances(now @ precisions) - pair_distances(now) * pair_distances(precisions)
    gains = (gains / np.einsum("bij,bij->b", now, precisions)[:, None, None]).sum(axis=0)
    pair = list(divmod(int(gains.argmax()), len(gains)))
    if gains.max() <= 0:
        return None
    exchanged = parts.copy()
    exchanged[:, pair] = parts[:, pair[::-1]]
    before, after = (
        quantile(profile.residual_ratios(own))[MU:, pair] for own in (parts, exchanged)
    )
    improvement = np.exp(np.log(before / after).mean(axis=0)).min()
    return (min(pair), max(pair)) if improvement > SWAP_IMPROVEMENT else None


def similarity(covariances: FloatArray, profile: Profile) -> float:
    """Return how alike the two patterns of correlation are: 1 if the same, 0 if unrelated."""
    pairs = np.triu_indices(covariances.shape[1], 1)
    now, usual = (_pattern(own[MU:])[:, *pairs] for own in (covariances, profile.covariances))
    now, usual = (own - own.mean(axis=1, keepdims=True) for own in (now, usual))
    norms = np.sqrt((now**2).sum(axis=1) * (usual**2).sum(axis=1))
    return float(((now * usual).sum(axis=1) / np.maximum(norms, 1e-12)).max())


def is_another_montage(covariances: FloatArray, profile: Profile) -> bool:
    if covariances.shape[1] < FEWEST_FOR_SIMILARITY:
        return False
    return similarity(covariances, profile) < LEAST_SIMILARITY


def _pattern(covariances: FloatArray) -> FloatArray:
    """Return the correlations under an average reference, so that the reference does not matter."""
    centred = covariances - covariances.mean(axis=1, keepdims=True)
    centred = centred - centred.mean(axis=2, keepdims=True)
    sizes = np.sqrt(np.maximum(centred.diagonal(axis1=1, axis2=2), np.finfo(float).tiny))
    return centred / sizes[:, :, None] / sizes[:, None]
