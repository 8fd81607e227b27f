import numpy as np
import pytest
from scipy import signal

from bci_online.dsp.band_power import grid_for, power_gain, spectrum_on
from bci_online.dsp.phase_locking import phase_locking_values


def locking(epoch, sfreq):
    grid = grid_for(epoch.shape[1], sfreq, 50)
    gains = [power_gain(band, grid, "butterworth") for band in ((8, 12), (20, 24))]
    return phase_locking_values(spectrum_on(epoch, grid), gains, grid, epoch.shape[1])


@pytest.mark.parametrize("sfreq", [125, 250, 2048])
@pytest.mark.parametrize(
    ("lag", "expected"),
    [
        (lambda t: 1.0, 1.0),
        (lambda t: 2 * np.pi * t, 0.0),
        (lambda t: np.pi * t / 4, 2 / np.pi),
        (lambda t: np.sin(np.pi * t), 0.7652),  # Bessel's J0(1)
    ],
)
def test_known_phases_in_one_band_leave_the_other_locked(sfreq, lag, expected):
    t = np.arange(4 * sfreq) / sfreq
    mu, beta = 2 * np.pi * 10 * t, 2 * np.pi * 22 * t
    epoch = np.array([np.sin(mu) + np.sin(beta), 5 * (np.sin(mu + lag(t)) + np.cos(beta))])
    np.testing.assert_allclose(locking(epoch, sfreq), [[expected], [1]], atol=0.03)


def test_noise_gives_what_scipys_hilbert_transform_gives():
    rng = np.random.default_rng(0)
    epoch = rng.normal(size=(3, 3)) @ rng.normal(size=(3, 5000))
    passed = signal.sosfilt(signal.butter(4, (8, 12), "band", fs=250, output="sos"), epoch)
    phase = np.angle(signal.hilbert(passed))
    expected = np.abs(np.exp(1j * (phase[[0, 0, 1]] - phase[[1, 2, 2]])).mean(axis=1))
    np.testing.assert_allclose(locking(epoch, 250)[0], expected, atol=0.04)


def test_a_flat_channel_locks_to_nothing():
    assert not locking(np.array([np.sin(np.arange(500) / 4), np.zeros(500)]), 250).any()
