"""Geometry of positive definite matrices. Every function takes stacks, (..., n, n)."""

from collections.abc import Callable

import numpy as np

from bci_online.ground.arrays import FloatArray

_SMALLEST_EIGENVALUE = 1e-100


def _map_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT


def logm(matrices: FloatArray) -> FloatArray:
    """Return the matrix logarithms."""
    return _map_eigenvalues(matrices, lambda v: np.log(np.maximum(v, _SMALLEST_EIGENVALUE)))


def powm(matrices: FloatArray, exponent: float) -> FloatArray:
    """Return the matrix powers."""
    return _map_eigenvalues(matrices, lambda v: np.maximum(v, _SMALLEST_EIGENVALUE) ** exponent)
