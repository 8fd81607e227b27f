"""Finds activity that follows the class and is no brain's: eyes, muscles or a stimulator.

Imagery changes the power from 8 to 28 Hz most. A change that is very large, and about as large
below or above that range as anywhere inside it, has another source.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.dsp.spectra import band_rms

EYE_BAND = (0.5, 4.0)
BRAIN_BANDS = [(low, low + 4.0) for low in range(8, 28, 4)]
FAST_BANDS = [(low, low + 4.0) for low in range(29, 97, 4)]
EMPTY_BAND = 0.03
SPANS = (16, 32)
"""The last so many trials are tested; the shorter span finds what begins within a session."""
FEWEST_PER_SIDE = 3
FALSE_ALARMS = 0.001
LARGE_EFFECT, GONE_EFFECT = 2.5, 1.0
"""Differences of the mean, in standard deviations; the first tells 9 trials in 10 apart."""
OF_THE_BRAINS_CHANGE = 0.75
N_DECODED_BANDS, DECODABLE_EFFECT = len(BRAIN_BANDS) + 4, 2.0
"""What does not show below 41 Hz is beyond the decoders, and no reason to stop learning."""


class ClassArtifact(NamedTuple):
    label: str
    """The class that has more of it."""
    band: tuple[float, float]
    place: tuple[int, int]
    """Its band and column among the features; the first columns are the channels."""
    n_trials: int


def band_levels(epoch: FloatArray, sfreq: float) -> FloatArray:
    """Return log amplitudes, (bands, columns): the channels, their average, and their mean."""
    bands = [band for band in (*BRAIN_BANDS, EYE_BAND, *FAST_BANDS) if band[1] <= sfreq / 2]
    rms = band_rms(np.vstack([epoch, epoch.mean(axis=0)]), sfreq, bands)
    # A band that the amplifier filters out holds only what leaks from the brain's.
    levels = np.log(np.maximum(rms, EMPTY_BAND * np.median(rms[: len(BRAIN_BANDS)]) + 1e-12))
    return np.column_stack([levels, levels[:, :-1].mean(axis=1)])


class ArtifactWatch:
    def __init__(self) -> None:
        self.found: ClassArtifact | None = None
        self._levels: deque[FloatArray] = deque(maxlen=max(SPANS))
        self._labels: deque[str] = deque(maxlen=max(SPANS))

    def add(self, levels: FloatArray, label: str) -> None:
        self._levels.append(levels)
        self._labels.append(label)
        seen, labels = np.array(self._levels), np.array(self._labels)
        if found := self.found:
            if not _lasts(seen[-SPANS[0] :, *found.place], labels[-SPANS[0] :] == found.label):
                self.found = None
                self._levels.clear()
                self._labels.clear()
        elif len(levels) > len(BRAIN_BANDS):
            spans = dict.fromkeys(min(span, len(labels)) for span in SPANS)
            tests = (
                _test(seen[-n:], labels[-n:], own) for n in spans for own in sorted(set(labels))
            )
            self.found = next(filter(None, tests), None)


def _effects(levels: FloatArray, chosen: BoolArray) -> tuple[FloatArray, FloatArray]:
    """Return the difference of the means, and that over the pooled standard deviation."""
    one, other = levels[chosen], levels[~chosen]
    difference = one.mean(axis=0) - other.mean(axis=0)
    squares = len(one) * one.var(axis=0) + len(other) * other.var(axis=0)
    return difference, difference / np.sqrt(squares / (len(levels) - 2) + 1e-4)


def _lasts(levels: FloatArray, chosen: BoolArray) -> bool:
    if min(chosen.sum(), (~chosen).sum()) < FEWEST_PER_SIDE:
        return True
    return bool(_effects(levels, chosen)[1] > GONE_EFFECT)


def _test(levels: FloatArray, labels: np.ndarray, label: str) -> ClassArtifact | None:
    chosen, n_brain = labels == label, len(BRAIN_BANDS)
    n_one, n_other = int(chosen.sum()), int((~chosen).sum())
    if min(n_one, n_other) < FEWEST_PER_SIDE:
        return None
    difference, effect = _effects(levels, chosen)
    is_foreign = difference >= OF_THE_BRAINS_CHANGE * difference[:n_brain].max(axis=0)
    is_decodable = effect[:N_DECODED_BANDS].max(axis=0) >= DECODABLE_EFFECT
    effect = np.where(is_foreign & is_decodable, effect, 0)[n_brain:]
    band, column = map(int, np.unravel_index(effect.argmax(), effect.shape))
    t = effect[band, column] * np.sqrt(n_one * n_other / len(labels))
    if (
        effect[band, column] < LARGE_EFFECT
        or effect.size * stdtr(len(labels) - 2, -t) > FALSE_ALARMS
    ):
        return None
    return ClassArtifact(
        str(label), (EYE_BAND, *FAST_BANDS)[band], (n_brain + band, column), len(labels)
    )
