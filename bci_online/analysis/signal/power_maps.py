"""Where on the head each class lowers the mu and beta rhythms, measured with no decoder."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.wire.messages import Band

BANDS: tuple[Band, ...] = ((8.0, 13.0), (13.0, 30.0))
FEWEST_FOR_AVERAGE_REFERENCE = 12
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class PowerMap:
    """One class's power in `band` against the other classes', in dB for each channel."""

    label: str
    band: Band
    change: FloatArray
    lowest: int | None
    """The channel with the largest fall among those that chance does not explain."""


def free_of_reference(values: FloatArray) -> FloatArray:
    """Return (channels, ...) against their average; a reference at one ear favours the far side."""
    return values - values.mean(axis=0) if len(values) >= FEWEST_FOR_AVERAGE_REFERENCE else values


def band_levels(epoch: FloatArray, sfreq: float) -> FloatArray:
    """Return the power of a (channels, samples) epoch in dB, with shape (bands, channels)."""
    frequencies, power = signal.periodogram(free_of_reference(epoch), sfreq, ("tukey", 0.25))
    sums = [power[:, (low <= frequencies) & (frequencies < high)].sum(-1) for low, high in BANDS]
    return 10 * np.log10(np.maximum(sums, 1e-12))


def power_maps(levels: FloatArray, labels: IntArray, classes: Sequence[str]) -> list[PowerMap]:
    """Compare the classes' `band_levels`, of shape (trials, bands, channels).

    A fall is tested with a one-sided t-test, Bonferroni-corrected for all that the maps show.
    """
    maps, degrees = [], len(labels) - 2
    critical = stats.t.ppf(SIGNIFICANCE / (len(classes) * levels[0].size), degrees)
    for index, band in enumerate(BANDS):
        for label, name in enumerate(classes):
            own, others = levels[labels == label, index], levels[labels != label, index]
            change = own.mean(axis=0) - others.mean(axis=0)
            variance = (len(own) * own.var(axis=0) + len(others) * others.var(axis=0)) / degrees
            error = np.sqrt(variance * (1 / len(own) + 1 / len(others)))
            falls = np.where(change < critical * np.maximum(error, 1e-6), change, 0.0)
            maps.append(PowerMap(name, band, change, int(falls.argmin()) if falls.any() else None))
    return maps
