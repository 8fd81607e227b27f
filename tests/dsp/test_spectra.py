import numpy as np
import pytest
from scipy import signal

from bci_online.dsp import spectra
from bci_online.dsp.resampling import analytic_band

NOISE = np.random.default_rng(0).normal(size=(3, 1000))


def sine(frequency, sfreq, seconds=4):
    return np.sin(2 * np.pi * frequency * np.arange(round(seconds * sfreq)) / sfreq)


def test_detrending_equals_scipy_even_with_half_a_volt_of_offset():
    drifting = NOISE + 5e5 + np.linspace(0, 300, 1000)
    np.testing.assert_allclose(spectra.detrend_in_place(drifting), signal.detrend(NOISE), atol=1e-8)


def test_the_spectrogram_equals_scipy():
    window = np.hamming(200)
    options = {"noverlap": 125, "nfft": 256, "boundary": None, "padded": False}
    expected = np.abs(signal.stft(NOISE, window=window, nperseg=200, **options)[2] * window.sum())
    np.testing.assert_allclose(spectra.stft_power(NOISE, 200, 75, 256), expected**2, atol=1e-8)


@pytest.mark.parametrize(("sfreq", "factor"), [(125, 1), (499, 1), (500, 2), (2048, 8)])
def test_decimation_keeps_a_slow_wave_in_place_and_drops_one_that_would_alias(sfreq, factor):
    assert spectra.decimation_factor(sfreq) == factor
    slow = sine(11, sfreq)
    fast = sine(sfreq / factor - 11, sfreq) if factor > 1 else 0
    np.testing.assert_allclose(spectra.decimate(slow + fast, factor), slow[::factor], atol=1e-9)


def test_band_rms_is_a_sines_amplitude_over_root_two():
    waves = np.array([4 * sine(10, 250), 2 * sine(50, 250)])
    rms = spectra.band_rms(waves, 250, [(6, 14), (45, 55)])
    np.testing.assert_allclose(rms, np.diag([4, 2]) / np.sqrt(2), atol=1e-3)


@pytest.mark.parametrize("sfreq", [125, 160, 250, 250.3, 2048])
@pytest.mark.parametrize("frequency", [4, 6, 10, 14, 20])
def test_an_analytic_band_has_butterworths_gain_and_no_delay_at_any_rate(sfreq, frequency):
    analog = signal.butter(4, (6, 14), "band", analog=True)
    gain = np.abs(signal.freqs(*analog, [frequency])[1])
    found = analytic_band(sine(frequency, sfreq), sfreq, (6, 14), 128)
    expected = -1j * gain * np.exp(2j * np.pi * frequency * np.arange(512) / 128)
    np.testing.assert_allclose(found[128:256], expected[128:256], atol=0.08)


def test_an_analytic_band_from_zero_is_a_low_pass():
    waves = np.array([np.ones(1000), sine(12, 250), sine(24, 250)])
    found = analytic_band(waves, 250, (0, 12), 250, order=5).real[:, 250:750]
    np.testing.assert_allclose(np.abs(found).max(axis=1), [1, 0.5**0.5, 2**-5], atol=0.005)


def test_many_rows_give_the_same_low_spectrum_as_one_transform():
    rows, taper = np.random.default_rng(0).normal(size=(21, 9000)), np.hanning(9000)
    expected = np.fft.rfft(rows * taper, 10_000)[:, :50]
    np.testing.assert_allclose(spectra.low_spectrum(rows, 10_000, 50, taper), expected, atol=1e-9)
