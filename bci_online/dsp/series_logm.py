"""Matrix logarithms from a Chebyshev series, in half the time that eigenvectors take.

The series is summed in blocks of eight, so that 80 terms need only 16 matrix products.
"""

import math
from functools import lru_cache

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.dsp.spd import identity, logm

BLOCK_TERMS = 8
LAST_TERM = 1e-10
# Past these, eigenvectors are the quicker way.
WIDEST_RATIO = 500
MOST_VALUES = 16_384


def logm_above(matrices: FloatArray, floor: float) -> FloatArray:
    """Return the logarithms of a stack whose eigenvalues are known to be `floor` or more."""
    size = matrices.shape[-1]
    rows = matrices.reshape(-1, size * size)
    # No eigenvalue exceeds the Frobenius norm.
    ratio = math.sqrt(np.vecdot(rows, rows).max()) / floor
    if not ratio <= WIDEST_RATIO or matrices.size > MOST_VALUES:
        return logm(matrices)
    ceiling = floor * 2 ** (math.ceil(4 * math.log2(max(ratio, 4))) / 4)
    terms = np.empty((BLOCK_TERMS + 1, *matrices.shape))
    terms[0] = identity(size)
    terms[1] = (matrices - (ceiling + floor) / 2 * identity(size)) * (2 / (ceiling - floor))
    twice = 2 * terms[1]
    for degree in range(2, BLOCK_TERMS + 1):
        np.matmul(twice, terms[degree - 1], out=terms[degree])
        terms[degree] -= terms[degree - 2]
    blocks = _coefficients(floor, ceiling) @ terms[:-1].reshape(BLOCK_TERMS, -1)
    return _clenshaw(blocks.reshape(-1, *matrices.shape), terms[-1])


def _clenshaw(blocks: FloatArray, argument: FloatArray) -> FloatArray:
    """Return the sum of blocks[j] T_j(argument); `blocks` is used up."""
    twice = 2 * argument
    for index in range(len(blocks) - 1, 1, -1):
        blocks[index - 1] += twice @ blocks[index]
        blocks[index - 2] -= blocks[index]
    return blocks[0] + argument @ blocks[1]


@lru_cache(maxsize=64)
def _coefficients(floor: float, ceiling: float) -> FloatArray:
    """Return c with log x = the sum of c[j, i] T_i T_8j, for x from `floor` to `ceiling`."""
    low, high = math.sqrt(floor), math.sqrt(ceiling)
    decay = (high - low) / (high + low)
    n_blocks = math.ceil(math.log(LAST_TERM, decay) / BLOCK_TERMS)
    degrees = np.arange(1, n_blocks * BLOCK_TERMS)
    series = np.append(2 * math.log((low + high) / 2), -2 * (-decay) ** degrees / degrees)
    blocks = series.reshape(n_blocks, BLOCK_TERMS)
    # T_(8j+i) = 2 T_i T_8j - T_(8j-i).
    for index in range(n_blocks - 1, 0, -1):
        blocks[index - 1, :0:-1] -= blocks[index, 1:]
        blocks[index, 1:] *= 2
    return blocks
