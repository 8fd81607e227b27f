import numpy as np
import pytest
from scipy import signal

from bci_online.analysis.signal.resting_baseline import resting_baseline
from bci_online.core.errors import DataError
from bci_online.core.signal.recording import Recording, SignalInfo

NAMES = ("C3", "C4", "FC3", "CP3", "FC4", "CP4")
WHOLE = {"eyes_open": [(0, 120)]}


def rest(peak_db, peak_hz=11.0, sfreq=250.0):
    """1/f noise in which C3 and C4 have a Gaussian peak of a known height, in dB."""
    n_samples, rng = round(120 * sfreq), np.random.default_rng(1)
    hertz = np.maximum(np.fft.rfftfreq(n_samples, 1 / sfreq), 0.5)
    decibels = -10 * np.log10(hertz) + peak_db * np.exp(-0.5 * ((hertz - peak_hz) / 1.3) ** 2)
    shaped = np.fft.rfft(rng.normal(size=(2, n_samples))) * 10 ** (decibels / 20)
    return Recording(SignalInfo("rest", sfreq, NAMES[:2], ("eeg",) * 2), 40 * np.fft.irfft(shaped))


@pytest.mark.parametrize(("height", "hertz", "sfreq"), [(5, 9, 128), (12, 12.5, 500), (0, 10, 250)])
def test_a_known_peak_is_found(height, hertz, sfreq):
    found = resting_baseline(rest(height, hertz, sfreq), WHOLE, NAMES)
    assert found.predictor == pytest.approx(height, abs=1.0)
    assert found.mu_peak == (pytest.approx(hertz, abs=0.5) if height else None)


def test_the_spectrum_is_welchs():
    source = rest(6)
    found = resting_baseline(source, WHOLE, NAMES)
    hertz, power = signal.welch(source.data[0], 250, nperseg=500, detrend="linear")
    smooth = np.convolve(10 * np.log10(power), np.ones(3) / 3, "same")
    own = found.spectra["eyes_open"]["C3"].power
    np.testing.assert_allclose(own[1:-1], smooth[(hertz > 2) & (hertz < 35)], atol=0.3)


def test_the_laplacian_cancels_a_shared_rhythm_and_survives_faults():
    source, rng = rest(8), np.random.default_rng(0)
    expected = resting_baseline(source, WHOLE, NAMES)
    data = np.vstack([source.data, np.zeros((4, source.data.shape[1]))])
    data += 30 * np.sin(2 * np.pi * 8 * source.times)
    data[0, 5000:5200] += rng.normal(0, 900, 200)
    data[2, 9000] = np.nan
    info = SignalInfo("rest", 250.0, NAMES, ("eeg",) * 6)
    found = resting_baseline(Recording(info, data), WHOLE, NAMES)
    assert found.predictor == pytest.approx(expected.predictor, abs=0.3)
    assert found.mu_peak == pytest.approx(11, abs=0.5)
    data[[0, 2, 3]] = 1e5
    with pytest.raises(DataError, match="C3 and C4"):
        resting_baseline(Recording(info, data), WHOLE, NAMES)
