"""Phase-locking values.

Eq. 8-10 of Chin et al., "Filter Bank Feature Combination (FBFC) approach for Brain-Computer
Interface".
"""

import numpy as np
from scipy import fft

from bci_online.core.arrays import FloatArray
from bci_online.dsp.band_power import Grid
from bci_online.dsp.spectra import ComplexArray


def phase_locking_values(
    spectrum: ComplexArray, gains: list[FloatArray], grid: Grid, n_samples: int
) -> FloatArray:
    """Return (bands, pairs of channels) from an epoch's spectrum and the bands' power gains.

    Transforming back only the positive frequencies gives the analytic signal, as the Hilbert
    transform would, at the lowest rate that holds them. A flat channel locks to nothing.
    """
    n_points = 1 << (grid.n_bins - 1).bit_length()
    n_inside = max(1, round(n_samples * n_points / grid.n_fft))
    analytic = fft.ifft(spectrum * np.sqrt(gains)[:, None, :], n_points)[..., :n_inside]
    phases = analytic / np.maximum(np.abs(analytic), 1e-150)
    locking = np.abs(phases @ phases.conj().swapaxes(1, 2)) / n_inside
    rows, columns = np.triu_indices(len(spectrum), 1)
    return locking[:, rows, columns]
