"""Common spatial patterns."""

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray

RANK_TOLERANCE = 1e-9
TINY = 1e-300


def csp(
    covariances: FloatArray, in_class: BoolArray, n_pairs: int
) -> tuple[FloatArray, FloatArray]:
    """Return filters and patterns, each (2 * n_pairs, channels), from (trials, ch, ch).

    The first row has the most variance for the trials `in_class`, and the last the least; row i
    and row -1 - i are partners. Each trial counts equally, whatever its power. Directions with no
    variance (a flat channel, an average reference) are left out.
    """
    traces = np.trace(covariances, axis1=1, axis2=2)
    normalised = covariances / np.maximum(traces, TINY)[:, None, None]
    first = normalised[in_class].mean(axis=0)
    both = first + normalised[~in_class].mean(axis=0)
    variances, directions = np.linalg.eigh(both)
    kept = variances > RANK_TOLERANCE * variances[-1]
    if not kept.any():
        return np.zeros((2 * n_pairs, len(both))), np.zeros((2 * n_pairs, len(both)))
    whitener = directions[:, kept] / np.sqrt(variances[kept])
    ranked = (whitener @ np.linalg.eigh(whitener.T @ first @ whitener)[1]).T[::-1]
    from_top = np.minimum(np.arange(n_pairs), len(ranked) - 1)
    filters = ranked[np.concatenate([from_top, len(ranked) - 1 - from_top[::-1]])]
    return filters, filters @ both


def log_variance_shares(variances: FloatArray) -> FloatArray:
    """Return log(var / sum of var) along the last axis: the CSP features."""
    floored = np.maximum(variances, 1e-12 * variances.sum(axis=-1, keepdims=True) + TINY)
    return np.log(floored / floored.sum(axis=-1, keepdims=True))
