"""Band-pass filters made from one modal low-pass by coefficient decimation.

Thomas et al., "A new discriminative common spatial pattern method for motor imagery
brain-computer interfaces", section II-A. Dropping taps widens the modal filter; zeroing all but
every Mth tap copies its response to each multiple of sfreq / M; a mask keeps one copy.
"""

from functools import lru_cache

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band

MODAL_HALF_WIDTH_HZ = 0.5
MODAL_SECONDS = 6.0
KAISER_BETA = 4.0
# A Kaiser filter with this beta needs this many seconds per hertz of transition.
KAISER_SECONDS_HZ = 2.6
COPY_CLEARANCE_HZ = 4.0
SHARPEST_MASK_HZ = 1.5


def realised_band(band: Band, sfreq: float) -> Band:
    """Return the band that the filter really passes: its centre can only be k * sfreq / M."""
    width, copies, which = _plan(band, sfreq)
    centre = which * sfreq / copies
    return round(centre - width / 2, 2), round(centre + width / 2, 2)


@lru_cache(maxsize=1024)
def band_taps(band: Band, sfreq: float) -> FloatArray:
    """Return a linear-phase filter of odd length for a band of a whole number of hertz."""
    width, copies, which = _plan(band, sfreq)
    modal = _lowpass(MODAL_HALF_WIDTH_HZ, MODAL_SECONDS, sfreq)
    widened = width * modal[_offsets(len(modal)) % width == 0]
    multiband = np.where(_offsets(len(widened)) % copies == 0, copies * widened, 0.0)
    spacing = sfreq / copies
    transition = max(SHARPEST_MASK_HZ, (spacing - width) / 2)
    mask = _lowpass(spacing / 2, KAISER_SECONDS_HZ / transition, sfreq)
    return np.convolve(
        multiband, 2 * mask * np.cos(2 * np.pi * which / copies * _offsets(len(mask)))
    )


@lru_cache(maxsize=1024)
def _plan(band: Band, sfreq: float) -> tuple[int, int, int]:
    """Return the widening factor, M and k that come nearest to the band's centre."""
    width = max(1, round(band[1] - band[0]))
    centre = (band[0] + band[1]) / 2
    most = max(int(sfreq / (width + COPY_CLEARANCE_HZ)), round(sfreq / centre), 3)
    options = [
        (copies, min(max(1, round(centre * copies / sfreq)), (copies - 1) // 2))
        for copies in range(3, most + 1)
    ]
    copies, which = min(options, key=lambda o: round(abs(o[1] * sfreq / o[0] - centre), 9))
    return width, copies, which


@lru_cache(maxsize=64)
def _lowpass(cutoff: float, seconds: float, sfreq: float) -> FloatArray:
    n_taps = 2 * round(seconds * sfreq / 2) + 1
    taps = np.sinc(2 * cutoff / sfreq * _offsets(n_taps)) * np.kaiser(n_taps, KAISER_BETA)
    return taps / taps.sum()


def _offsets(n_taps: int) -> np.ndarray:
    return np.arange(n_taps) - n_taps // 2
