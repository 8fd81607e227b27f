"""Discriminative frequency components.

Thomas et al., "Adaptive tracking of discriminative frequency components in electroencephalograms
for a robust brain-computer interface", section 2.1.
"""

from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.messages import Band


def fisher_ratio(values: FloatArray, labels: IntArray) -> FloatArray:
    """Return between-class over within-class scatter along the first axis (eq. 1-3)."""
    overall = values.mean(axis=0)
    between, within = np.zeros_like(overall), np.zeros_like(overall)
    for label in np.unique(labels):
        members = values[labels == label]
        mean = members.mean(axis=0)
        between += len(members) * (mean - overall) ** 2
        within += ((members - mean) ** 2).sum(axis=0)
    return np.divide(between, within, out=np.zeros_like(between), where=within > 0)


def discriminative_weights(power: FloatArray, labels: IntArray) -> FloatArray:
    """Return DW(f): the Fisher ratio summed over time (eq. 4).

    `power` has shape (trials, ..., frequencies, times).
    """
    return fisher_ratio(power, labels).sum(axis=-1)


def select_bands(
    frequencies: FloatArray, weights: FloatArray, n_bands: int, widths: range, delta_min: float
) -> list[Band]:
    """Return up to `n_bands` bands, best first (eq. 5-7); `frequencies` are 1 Hz apart."""
    remaining = weights.copy()
    bands: list[Band] = []
    while len(bands) < n_bands and (found := _best_band(remaining, widths, delta_min)):
        first, last = found
        band = (float(frequencies[first]), float(frequencies[last]))
        if band in bands:
            break
        bands.append(band)
        remaining[first + 1 : last] = 0
    return bands


def _best_band(weights: FloatArray, widths: range, delta_min: float) -> tuple[int, int] | None:
    """Widen the band while each extra hertz adds `delta_min` percent of its energy."""
    best, best_energy = None, 0.0
    for width in widths:
        if width >= len(weights):
            break
        energies = np.convolve(weights, np.ones(width + 1), mode="valid")
        first = int(energies.argmax())
        energy = energies[first]
        if energy <= 0 or 100 * (energy - best_energy) / energy < delta_min:
            break
        best, best_energy = (first, first + width), energy
    return best


def weight_deviation(
    frequencies: FloatArray, weights: FloatArray, reference: FloatArray, bands: Sequence[Band]
) -> float:
    """Return DDW: the signed change of DW within the bands, in percent (eq. 12)."""
    counted = times_in_bands(frequencies, bands)
    before, now = float(counted @ reference), float(counted @ weights)
    if before <= 0:
        return 100.0 if now > 0 else 0.0
    return 100 * (now - before) / before


def times_in_bands(frequencies: FloatArray, bands: Sequence[Band]) -> IntArray:
    """Return how many of the bands hold each frequency."""
    return np.sum([(frequencies >= low) & (frequencies <= high) for low, high in bands], axis=0)
