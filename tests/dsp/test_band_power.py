import numpy as np
import pytest
from scipy import optimize, signal

from bci_online.dsp import filter_bank
from bci_online.dsp.band_power import band_covariance, grid_for, power_gain, spectrum_on
from bci_online.dsp.coefficient_decimation import band_taps

RNG = np.random.default_rng(0)
EPOCH = RNG.normal(size=(4, 4)) @ RNG.normal(size=(4, 700))


@pytest.mark.parametrize("sfreq", [125, 250])
@pytest.mark.parametrize("band", [(6, 9), (8, 12), (31, 40)])
@pytest.mark.parametrize("kind", ["cd", "butterworth"])
def test_the_covariance_equals_that_of_the_filtered_samples(sfreq, band, kind):
    padded = np.pad(EPOCH, ((0, 0), (0, 10 * sfreq)))
    if kind == "cd":
        filtered = signal.lfilter(band_taps(band, sfreq), 1, padded)
    else:
        filtered = signal.sosfilt(signal.butter(4, band, "band", fs=sfreq, output="sos"), padded)
    grid = grid_for(700, sfreq, sfreq / 2)
    found = band_covariance(spectrum_on(EPOCH, grid), power_gain(band, grid, kind))
    np.testing.assert_allclose(found, filtered @ filtered.T / 700, atol=1e-5)


@pytest.mark.parametrize("sfreq", [125, 2048])
@pytest.mark.parametrize("band", [(4, 8), (36, 40)])
def test_the_chebyshev_gain_is_scipys_with_half_power_at_the_edges(sfreq, band):
    def gain(log_margins, frequencies):
        stop = np.array(band) * np.exp(np.abs(log_margins) * (-1, 1))
        sections = signal.cheby2(4, 40, stop, "band", fs=sfreq, output="sos")
        return np.abs(signal.sosfreqz(sections, np.array(frequencies, float), fs=sfreq)[1]) ** 2

    margins = optimize.fsolve(lambda margins: gain(margins, band) - 0.5, [2 / band[1]] * 2)
    grid = grid_for(700, sfreq, 50)
    found = filter_bank.chebyshev_gain(band, grid)
    np.testing.assert_allclose(found, gain(margins, grid.frequencies), atol=1e-6)


def test_packing_loses_nothing():
    grid = grid_for(700, 250, 50)
    spectrum, gains = spectrum_on(EPOCH, grid), [power_gain(b, grid) for b in ((8, 12), (20, 24))]
    whole = np.array([band_covariance(spectrum, gain) for gain in gains])
    packed, filters = filter_bank.packed_covariances(spectrum, gains), EPOCH[:, :3].T
    np.testing.assert_allclose(filter_bank.unpacked(packed), whole)
    expected = np.einsum("fi,bij,fj->bf", filters, whole, filters)
    np.testing.assert_allclose(filter_bank.variances(packed, filters), expected)
