import numpy as np
import pytest

from bci_online.dsp.mains import find_hum, hum


def noise_and_hum(sfreq, hertz, seed=0):
    rng, times = np.random.default_rng(seed), np.arange(round(3.5 * sfreq)) / sfreq
    phase = 2 * np.pi * np.cumsum(hertz + 0.1 * np.sin(times)) / sfreq
    return rng.normal(0, 10, (4, len(times))), np.outer([50, 100, 300, 500], np.sin(phase))


@pytest.mark.parametrize("sfreq", [125, 160, 250, 1000])
@pytest.mark.parametrize("hertz", [49.8, 50, 60, 60.2])
def test_wandering_hum_is_found_and_fitted_beyond_the_samples_given(sfreq, hertz):
    noise, added = noise_and_hum(sfreq, hertz)
    prefix = (noise + added)[:, : -round(0.1 * sfreq)]
    lines = find_hum(prefix, sfreq)
    assert lines[0] == round(hertz, -1)
    left = added - hum(prefix, sfreq, lines, added.shape[1])
    # The fit also takes the noise near its frequency, about 2 µV of it.
    assert (left.std(axis=1) < 2 + 0.03 * added.std(axis=1)).all()


def test_a_rhythm_is_left_alone():
    rhythm = np.sin(2 * np.pi * 11 * np.arange(875) / 250)[None]
    assert np.abs(hum(rhythm, 250, (50.0,), 875)).std() < 0.02


def test_noise_seldom_passes_for_hum():
    assert sum(bool(find_hum(noise_and_hum(250, 50, seed)[0], 250)) for seed in range(100)) <= 2
