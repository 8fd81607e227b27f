"""The adaptive recursive band-pass filter, whose one coefficient follows the dominant frequency.

Jeyabalan et al., "Motor imaginary signal classification using adaptive recursive bandpass filter
and adaptive autoregressive models for brain machine interface designs", eq. 1-7. Frequencies are
in cycles per sample.
"""

import math

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.dsp.compiled import compiled

INITIAL_POWER = 100.0


def centre_coefficient(centre: float, bandwidth: float) -> float:
    """Return C for a band around `centre` (eq. 2)."""
    return float(np.cos(2 * np.pi * centre) / np.cos(np.pi * bandwidth))


def adaptive_band_pass(
    signals: FloatArray, bandwidth: float, step_size: float, forgetting: float, initial: float = 0.0
) -> tuple[FloatArray, FloatArray]:
    """Return the output y(n) and the coefficient C(n) of each row."""
    outputs, coefficients = np.empty(signals.shape), np.empty(signals.shape)
    settings = map(float, (bandwidth, step_size, forgetting, initial))
    compiled(_rmxms)(np.array(signals, order="C"), *settings, outputs, coefficients)
    return outputs, coefficients


def _rmxms(
    signals: FloatArray,
    bandwidth: float,
    step_size: float,
    forgetting: float,
    initial: float,
    outputs: FloatArray,
    coefficients: FloatArray,
) -> None:
    # Without numba, Python's own floats are several times quicker than numpy's.
    cot, root = 1 / math.tan(math.pi * bandwidth), math.sqrt(2.0)
    d0 = 1 / (cot * cot + root * cot + 1)
    f1, f2 = -2 * cot * (2 * cot + root) * d0, 4 * cot * cot * d0
    f2_fixed = 2 * (cot * cot - 1) * d0
    f3, f4 = 2 * cot * (root - 2 * cot) * d0, (cot * cot - root * cot + 1) * d0
    for row in range(len(signals)):
        c, power = initial, INITIAL_POWER
        x1 = x2 = x3 = x4 = y1 = y2 = y3 = y4 = g1 = g2 = g3 = g4 = 0.0
        for n in range(signals.shape[1]):
            x = float(signals[row, n])
            a1, a2, a3 = f1 * c, f2 * c * c + f2_fixed, f3 * c
            y = d0 * (x - 2 * x2 + x4) - a1 * y1 - a2 * y2 - a3 * y3 - f4 * y4
            gradient = -f1 * y1 - 2 * f2 * c * y2 - f3 * y3 - a1 * g1 - a2 * g2 - a3 * g3 - f4 * g4
            power = forgetting * power + gradient * gradient
            moved = c + step_size * y * gradient / power if power > 0 else c
            if abs(moved) < 1:
                c = moved
            outputs[row, n], coefficients[row, n] = y, c
            x1, x2, x3, x4 = x, x1, x2, x3
            y1, y2, y3, y4 = y, y1, y2, y3
            g1, g2, g3, g4 = gradient, g1, g2, g3
