import numpy as np
import pytest
from scipy import signal

from bci_online.dsp.coefficient_decimation import band_taps, realised_band

EVERY_BAND = [(low, low + width) for width in range(3, 10) for low in range(6, 41 - width)]


@pytest.mark.parametrize("sfreq", [125, 128, 160, 200, 250, 256, 300, 499])
def test_every_band_passes_what_is_reported_and_stops_the_rest(sfreq):
    for band in EVERY_BAND:
        taps, (low, high) = band_taps(band, sfreq), realised_band(band, sfreq)
        frequencies, response = signal.freqz(taps, worN=4096, fs=sfreq)
        gain, width = np.abs(response), band[1] - band[0]
        from_centre = np.abs(frequencies - (low + high) / 2)
        assert high - low == pytest.approx(width, abs=0.011), band
        assert np.abs(gain[from_centre <= 0.2 * width] - 1).max() < 0.02, band
        assert np.abs(np.interp([low, high], frequencies, gain) - 0.5).max() < 0.06, band
        assert gain[from_centre > max(width, width / 2 + 2)].max() < 0.01, band
        assert np.allclose(taps, taps[::-1]), band


@pytest.mark.parametrize(("sfreq", "median", "worst"), [(125, 0.5, 2.3), (250, 0.3, 1.2)])
def test_realised_bands_lie_near_those_asked_for(sfreq, median, worst):
    misses = [abs(realised_band(band, sfreq)[0] - band[0]) for band in EVERY_BAND]
    assert np.median(misses) < median
    assert max(misses) < worst
