"""Geometry of positive definite matrices. Every function takes stacks, (..., n, n)."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray

_SMALLEST_EIGENVALUE = 1e-100


def logm(matrices: FloatArray) -> FloatArray:
    """Return the matrix logarithms."""
    return _map_eigenvalues(matrices, lambda v: np.log(np.maximum(v, _SMALLEST_EIGENVALUE)))


def expm(symmetric: FloatArray) -> FloatArray:
    """Return the matrix exponentials."""
    return _map_eigenvalues(symmetric, np.exp)


def powm(matrices: FloatArray, exponent: float) -> FloatArray:
    """Return the matrix powers."""
    return _map_eigenvalues(matrices, lambda v: np.maximum(v, _SMALLEST_EIGENVALUE) ** exponent)


def mean_eigenvalue(matrices: FloatArray) -> FloatArray:
    """Return trace / n, with shape (..., 1, 1) so that it scales the matrices."""
    return matrices.trace(0, -2, -1)[..., None, None] / matrices.shape[-1]


@lru_cache(maxsize=32)
def identity(size: int) -> FloatArray:
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def moved_whitener(whitener: FloatArray, tangent: FloatArray) -> FloatArray:
    """Return R^(-1/2) for the R that lies `tangent` away from the whitener's own matrix.

    That is the affine-invariant exponential map, with `tangent` in whitened coordinates.
    """
    return powm(whitener @ expm(-tangent) @ whitener, 0.5)


def to_vectors(symmetric: FloatArray) -> FloatArray:
    """Return the upper triangles, row by row, scaled so that they keep the Frobenius norm."""
    size = symmetric.shape[-1]
    rows, columns, scale = triangle(size)
    return symmetric.reshape(*symmetric.shape[:-2], -1).take(rows * size + columns, -1) * scale


def to_matrices(vectors: FloatArray) -> FloatArray:
    """Undo `to_vectors`."""
    size = matrix_size(vectors.shape[-1])
    rows, columns, scale = triangle(size)
    matrices = np.empty((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / scale
    return matrices


def matrix_size(n_entries: int) -> int:
    """Return n for a vector of n (n + 1) / 2 entries."""
    return math.isqrt(2 * n_entries)


@lru_cache(maxsize=32)
def triangle(size: int) -> tuple[IntArray, IntArray, FloatArray]:
    """Return the row, the column and the scale of each entry of a vector."""
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def _map_eigenvalues(
    matrices: FloatArray, function: Callable[[FloatArray], FloatArray]
) -> FloatArray:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * function(values)[..., None, :]) @ vectors.mT
