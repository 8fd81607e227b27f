"""Recognises a window that cannot be EEG: an amplifier's test signal, or a cap that is off."""

from enum import StrEnum

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bands import FAST, MU, WIDTHS_HZ
from bci_online.engine.conditioning.common_reference import common_ratio
from bci_online.engine.conditioning.profile import Comparison

SAME_SIGNAL_RATIO = 2000.0
TONE_BINS = 5
BESIDE_A_TONE = 0.02
"""The share of the power outside the strongest line. With closed eyes, EEG still has a tenth."""
UNRELATED, RELATED = 2.2, 6.0
"""Mean squared correlation, where chance gives 1."""
FEWEST_WITHOUT_REFERENCE = 6
LEAST_FALL = 2.5
"""Of power per hertz, from mu to the fast band."""


class NoBrain(StrEnum):
    TEST_SIGNAL = "every channel carries the same wave or a pure tone, as from a test signal"
    CAP_OFF = "the channels carry unrelated noise, as when the cap is off"


def is_test_signal(window: Comparison) -> bool:
    if _is_tone(window.parts):
        return True
    now = window.covariances
    is_alike = window.n_channels > 1 and 2 * now[MU].min() > now[MU].max()
    return bool(is_alike) and common_ratio(now) > SAME_SIGNAL_RATIO


def is_cap_off(window: Comparison, *, knows_head: bool, lacks_reference: bool) -> bool:
    """A head that is known may show that its channels always were unrelated, or never."""
    now, usual = window.covariances, window.profile.covariances
    if window.n_channels < (FEWEST_WITHOUT_REFERENCE if lacks_reference else 2):
        return False
    if _relatedness(now, window.seconds, lacks_reference) > UNRELATED:
        return False
    # A burst of muscle must not outweigh the EEG beside it.
    sizes = np.sqrt(window.frame_powers.mean(axis=1) + bands.TINY)
    levelled = bands.covariances(window.parts / sizes[:, None, :, None])
    if _relatedness(levelled, window.seconds, lacks_reference) > UNRELATED:
        return False
    if knows_head and _relatedness(usual, window.seconds) > RELATED:
        return True
    return _is_white(now) and not (knows_head and _is_white(usual))


def fall(covariances: FloatArray) -> FloatArray:
    """Return each channel's power per hertz in mu, over that in the fast band."""
    densities = covariances.diagonal(axis1=1, axis2=2) / WIDTHS_HZ[:, None]
    return densities[MU] / (densities[FAST] + bands.TINY)


def _is_white(covariances: FloatArray) -> bool:
    return bool(fall(covariances).max() < LEAST_FALL)


def _relatedness(covariances: FloatArray, seconds: float, lacks_reference: bool = False) -> float:
    """Through the head, each source reaches many electrodes."""
    own, n_channels = covariances[MU:], covariances.shape[1]
    if lacks_reference:  # Unrelated channels, less their mean, correlate by -1 / (n - 1).
        own = bands.centred(own)
        own = own + own.trace(axis1=1, axis2=2)[:, None, None] / (n_channels * (n_channels - 1))
    inverse = 1 / (own.diagonal(axis1=1, axis2=2) + bands.TINY)
    squares = np.einsum("bi,bij,bj->b", inverse, own**2, inverse) - n_channels
    chance = n_channels * (n_channels - 1) / (2 * WIDTHS_HZ[MU:] * seconds)
    return float((squares / chance).sum() / len(own))


def _is_tone(parts: FloatArray) -> bool:
    taper = bands.hann(parts.shape[2] * parts.shape[3])
    for row in range(parts.shape[1]):
        below = np.cumsum(np.abs(np.fft.rfft(parts[:, row].sum(axis=0).ravel() * taper)) ** 2)
        if (below[TONE_BINS:] - below[:-TONE_BINS]).max() < (1 - BESIDE_A_TONE) * below[-1]:
            return False
    return True
