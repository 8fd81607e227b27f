"""Applies a linear transform to most of a window before its last samples have come.

By linearity, the tail only adds each of its samples times that sample's impulse response.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.dsp.spectra import ComplexArray

# 32 MB, which only a long window at several kHz exceeds.
MOST_IMPULSE_VALUES = 4_000_000


class Begun(NamedTuple):
    """The transform of `mixing @ window`, but for the tail. Complex values are pairs of floats."""

    mixing: FloatArray
    of_head: FloatArray
    responses: FloatArray

    def finish(self, tail: FloatArray) -> ComplexArray:
        whole = self.mixing @ tail @ self.responses
        whole += self.of_head
        return whole.view(np.complex128)


class PrefixFirst:
    def __init__(self, transform: Callable[[FloatArray], ComplexArray], n_samples: int) -> None:
        """`transform` takes (rows, n_samples) to (rows, ...), each row on its own."""
        self._transform, self._n_samples = transform, n_samples
        self._responses = np.zeros((0, 0))
        self._square = self._square_gains = np.zeros(0)

    def begin(self, mixing: FloatArray, prefix: FloatArray) -> Begun | None:
        """`mixing` is (..., channels). Return None where the responses would be too large."""
        n_prefix, n_samples = prefix.shape[1], self._n_samples
        if (n_samples - n_prefix) * n_samples > MOST_IMPULSE_VALUES:
            return None
        if len(self._responses) != n_samples - n_prefix:
            self._responses = self._flat_transform(
                np.eye(n_samples - n_prefix, n_samples, n_prefix)
            )
        rows = mixing.reshape(-1, len(prefix))
        padded = np.hstack([rows @ prefix, np.zeros((len(rows), n_samples - n_prefix))])
        of_head = self._flat_transform(padded).reshape(*mixing.shape[:-1], -1)
        return Begun(mixing, of_head, self._responses)

    def summed_power(self, begun: Begun, gains: FloatArray) -> Callable[[FloatArray], FloatArray]:
        """Return the function from the tail to each row's power, summed with `gains`.

        `gains` is (groups, values) for a `mixing` of (..., groups, rows, channels). The sum is a
        quadratic form of the tail, which is much less work than `finish`.
        """
        mixing, of_head, responses = begun
        weights = gains.repeat(2, axis=1)[:, None]
        weighted = of_head * weights
        constant, linear = np.vecdot(weighted, of_head), 2 * weighted @ responses.T
        # The costliest term depends only on the gains and the tail's length, which seldom change.
        if self._square.shape[-1] != len(responses) or not np.array_equal(
            gains, self._square_gains
        ):
            self._square, self._square_gains = (responses * weights) @ responses.T, gains
        square = self._square

        def of_tail(tail: FloatArray) -> FloatArray:
            mixed = mixing @ tail
            return ((mixed @ square + linear) * mixed).sum(axis=-1) + constant

        return of_tail

    def _flat_transform(self, rows: FloatArray) -> FloatArray:
        return np.ascontiguousarray(self._transform(rows)).reshape(len(rows), -1).view(np.float64)
