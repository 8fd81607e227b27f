import numpy as np
import pytest
from scipy import signal

from bci_online.dsp.aar import adaptive_autoregression
from bci_online.dsp.arbf import adaptive_band_pass, centre_coefficient

NOISE = np.random.default_rng(0).normal(size=(2, 6000))


@pytest.mark.parametrize(("low", "high"), [(0.175, 0.325), (0.3, 0.45), (0.05, 0.1)])
def test_held_still_it_is_scipys_butterworth(low, high):
    initial = centre_coefficient((low + high) / 2, high - low)
    found, _ = adaptive_band_pass(NOISE, high - low, 0.0, 0.9, initial)
    expected = signal.lfilter(*signal.butter(2, [low, high], "band", fs=1), NOISE)
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_the_coefficient_follows_a_chirp():
    frequency = np.linspace(0.2, 0.36, 4000)
    chirp = 10 * np.sin(2 * np.pi * np.cumsum(frequency))
    _, [found] = adaptive_band_pass(chirp[None], 0.15, 0.95, 0.9)
    centre = np.arccos(found * np.cos(np.pi * 0.15)) / (2 * np.pi)
    misses = (centre - frequency).reshape(-1, 100).mean(axis=1)
    # The pass band is flat, so the centre lags a little; held still it would miss by 0.11.
    assert np.abs(misses[2:]).max() < 0.03


def test_silence_and_spikes_leave_both_filters_finite():
    rough = np.hstack([np.zeros((2, 20_000)), NOISE * np.where(NOISE > 3, 1e9, 1)])
    _, coefficients = adaptive_band_pass(rough, 0.15, 0.95, 0.9)
    assert np.abs(coefficients).max() < 1
    assert np.isfinite(adaptive_autoregression(rough, 5, 0.1)).all()
    assert np.isfinite(adaptive_autoregression(np.ones((1, 20_000)), 5, 0.1)).all()


@pytest.mark.parametrize("amplitude", [1e-6, 1e3])
def test_aar_recovers_known_coefficients_at_any_scale(amplitude):
    known = np.array([0.9, -0.5, 0.2, 0.1, -0.3])
    process = amplitude * signal.lfilter([1], [1, *-known], NOISE)
    found = adaptive_autoregression(process, 5, 0.0055)[:, 500:].mean(axis=1)
    np.testing.assert_allclose(found, [known, known], atol=0.05)


def test_aar_follows_a_change():
    before, after = [1.2, -0.6], [-0.4, -0.3]
    halves = [signal.lfilter([1], [1, -a, -b], NOISE[0, :2000]) for a, b in (before, after)]
    [found] = adaptive_autoregression(np.concatenate(halves)[None], 2, 0.0055)
    np.testing.assert_allclose(found[500:2000].mean(axis=0), before, atol=0.07)
    np.testing.assert_allclose(found[3000:].mean(axis=0), after, atol=0.07)
