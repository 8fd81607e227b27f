"""Applies a linear transform to most of a window before its last samples have come."""

from collections.abc import Callable

import numpy as np

from bci_online.dsp.spectra import ComplexArray
from bci_online.ground.arrays import FloatArray

# 32 MB. Beyond it (a long window at several kHz) the transform waits for the whole window.
MOST_IMPULSE_VALUES = 4_000_000


class HeadFirst:
    """By linearity, the tail only adds each of its samples times that sample's impulse response."""

    def __init__(self, transform: Callable[[FloatArray], ComplexArray], n_samples: int) -> None:
        """`transform` takes (rows, n_samples) to (rows, ...), each row on its own."""
        self._transform, self._n_samples = transform, n_samples
        self._responses = np.zeros((0, 0))

    def begin(self, mixing: FloatArray, head: FloatArray) -> Callable[[FloatArray], ComplexArray]:
        """Return the function from a window's tail to `transform(mixing @ window)`."""
        mixed, n_tail = mixing @ head, self._n_samples - head.shape[1]
        if n_tail * self._n_samples > MOST_IMPULSE_VALUES:
            return lambda tail: self._transform(np.hstack([mixed, mixing @ tail]))
        if len(self._responses) != n_tail:
            impulses = np.eye(n_tail, self._n_samples, head.shape[1])
            self._responses = _as_real_rows(self._transform(impulses))
        of_head = self._transform(np.hstack([mixed, np.zeros((len(mixed), n_tail))]))
        shape, so_far, responses = of_head.shape, _as_real_rows(of_head), self._responses

        def finish(tail: FloatArray) -> ComplexArray:
            whole = mixing @ tail @ responses
            whole += so_far
            return whole.view(np.complex128).reshape(shape)

        return finish


def _as_real_rows(values: ComplexArray) -> FloatArray:
    return np.ascontiguousarray(values).reshape(len(values), -1).view(np.float64)
