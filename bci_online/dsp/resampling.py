"""Filters an epoch and brings it to a paper's rate, using no sample from outside it."""

import math

import numpy as np
from scipy import fft

from bci_online.core.arrays import FloatArray
from bci_online.dsp.spectra import ComplexArray

BAND_PASS_ORDER = 4


def analytic_band(
    signal: FloatArray,
    sfreq: float,
    band: tuple[float, float],
    new_sfreq: float,
    order: int = BAND_PASS_ORDER,
) -> ComplexArray:
    """Return the analytic signal at `new_sfreq`; its real part is the filtered signal.

    The filter has a Butterworth's gain and no delay. A band from 0 Hz makes it a low-pass.
    """
    duration = signal.shape[-1] / sfreq
    # Whole seconds put both rates on one grid; the extra one keeps the ends from wrapping round.
    seconds = math.ceil(duration) + 1
    n_in, n_out = round(seconds * sfreq), round(seconds * new_sfreq)
    spectrum = fft.rfft(signal, n_in)[..., : min(n_in, n_out) // 2]
    frequencies = np.maximum(np.arange(spectrum.shape[-1]) / seconds, 1e-6)
    low, high = band
    distance = (frequencies**2 - low * high) / (frequencies * (high - low))
    gain = 2 * n_out / n_in / np.sqrt(1 + distance ** (2 * order))
    gain[0] /= 2
    return fft.ifft(spectrum * gain, n_out)[..., : round(duration * new_sfreq)]
