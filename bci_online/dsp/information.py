"""Mutual information between features and a class, for best-individual-feature selection."""

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.dsp.parzen import parzen_log_density

MOST_KERNELS_AT_ONCE = 2**17


def mutual_information(features: FloatArray, in_class: BoolArray) -> FloatArray:
    """Return H(class) - H(class | feature) in bits, for each column of (trials, features).

    The posteriors come from Parzen windows (Chin et al., "Filter Bank Feature Combination (FBFC)
    approach for Brain-Computer Interface", eq. 5).
    """
    block = max(1, MOST_KERNELS_AT_ONCE // len(features) ** 2)
    prior = np.log(in_class.sum() / (~in_class).sum())
    remaining = np.empty(features.shape[1])
    for first in range(0, features.shape[1], block):
        # Trials go last in memory, as every sum runs over them.
        part = np.asfortranarray(features[:, first : first + block])
        own, rest = (np.asfortranarray(part[side]) for side in (in_class, ~in_class))
        log_odds = prior + parzen_log_density(own, part) - parzen_log_density(rest, part)
        remaining[first : first + block] = _entropy(log_odds).mean(axis=0)
    return _entropy(prior) - remaining


def most_informative(features: FloatArray, in_class: BoolArray, n_best: int) -> IntArray:
    """Return the columns that MIBIF selects, best first."""
    return np.argsort(-mutual_information(features, in_class), kind="stable")[:n_best]


def _entropy(log_odds: FloatArray) -> FloatArray:
    surprises = np.logaddexp(0, np.array([log_odds, -log_odds]))
    return (np.exp(-surprises) * surprises).sum(axis=0) / np.log(2)
