"""Finds mains hum in a window, and fits it as a sinusoid whose amplitude and phase wander.

A notch filter would ring at the start of the window, or need samples from outside it.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from bci_online.core.arrays import FloatArray
from bci_online.dsp.spectra import low_spectrum, power

MAINS_HZ = (50.0, 60.0)
N_HARMONICS = 3
PEAK_HZ = 1.0
FLANK_HZ = (3.0, 7.0)
PEAK_OVER_FLANKS = 12.0
LEAST_SHARE_OF_EEG = 0.1
EEG_BAND = (6.0, 35.0)
PROBED_SECONDS = 2.0
DEGREES_PER_SECOND = 1.5


def find_hum(signal: FloatArray, sfreq: float) -> tuple[float, ...]:
    """Return the mains frequencies and harmonics that stand out in some detrended row."""
    probed = signal[:, -round(PROBED_SECONDS * sfreq) :]
    lines, taper, bands = _probe(probed.shape[1], sfreq)
    if not lines:
        return ()
    sums = bands @ power(low_spectrum(probed, len(taper), bands.shape[1], taper)).T
    eeg, peaks, flanks = sums[0], sums[1::2], sums[2::2]
    found = (peaks > PEAK_OVER_FLANKS * flanks) & (peaks > LEAST_SHARE_OF_EEG * eeg)
    return tuple(line for line, rows in zip(lines, found, strict=True) if rows.any())


def hum(signal: FloatArray, sfreq: float, lines: tuple[float, ...], n_samples: int) -> FloatArray:
    """Return each row's least-squares hum at these frequencies, continued to `n_samples`."""
    n_fitted = signal.shape[1]
    basis = _basis(n_fitted, n_samples, sfreq, lines)
    return (signal @ basis[:, :n_fitted].T) @ basis


@lru_cache(maxsize=32)
def _probe(n_samples: int, sfreq: float) -> tuple[list[float], FloatArray, FloatArray]:
    """The rows sum the EEG's bins, then each line's peak and as many bins' worth of its flanks."""
    multiples = [k * mains for mains in MAINS_HZ for k in range(1, N_HARMONICS + 1)]
    lines = [line for line in multiples if line + PEAK_HZ < sfreq / 2]
    frequencies = np.fft.rfftfreq(n_samples, 1 / sfreq)
    frequencies = frequencies[frequencies <= max(multiples) + 2 * FLANK_HZ[1]]
    # A short window has wide peaks.
    wider = max(0.0, 2 * sfreq / n_samples - FLANK_HZ[0] + PEAK_HZ)
    rows = [(EEG_BAND[0] <= frequencies) & (frequencies <= EEG_BAND[1])]
    for line in lines:
        distance = np.abs(frequencies - line) - wider
        peak, flanks = distance <= PEAK_HZ, (FLANK_HZ[0] <= distance) & (distance <= FLANK_HZ[1])
        rows += [peak, flanks * peak.sum() / max(1, flanks.sum())]
    return lines, np.hanning(n_samples), np.array(rows, dtype=np.float64)


@lru_cache(maxsize=16)
def _basis(n_fitted: int, n_samples: int, sfreq: float, lines: tuple[float, ...]) -> FloatArray:
    """Return polynomials on carriers, orthonormal over the first `n_fitted` samples."""
    steps = np.arange(n_samples)
    degree = 1 + round(DEGREES_PER_SECOND * n_fitted / sfreq)
    envelopes = legendre.legvander(2 * steps / (n_fitted - 1) - 1, degree).T
    phases = 2 * np.pi * np.outer(lines, steps) / sfreq
    carriers = np.vstack([np.cos(phases), np.sin(phases)])
    waves = (carriers[:, None] * envelopes).reshape(-1, n_samples)
    values, vectors = np.linalg.eigh(waves[:, :n_fitted] @ waves[:, :n_fitted].T)
    kept = values > 1e-6 * values[-1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ waves
