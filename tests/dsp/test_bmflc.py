import numpy as np
import pytest
from scipy import signal

from bci_online.dsp.bmflc import Combiner, band_edges, reactive_band
from bci_online.formats.recordings import read_recording

COMBINER = Combiner()


def by_the_paper(samples):
    """Eq. 1-7 as printed: the errors before and after each update, and P(k, f)."""
    omega, weights, rows = 2 * np.pi * np.linspace(6, 14, 41) / 250, np.zeros(82), []
    for k, sample in enumerate(samples):
        x = np.concatenate([np.sin(omega * k), np.cos(omega * k)])
        error = sample - weights @ x
        weights = weights + 2 * 0.015 * x * error
        rows.append((error, sample - weights @ x, (np.hypot(weights[:41], weights[41:]) / 2) ** 2))
    return map(np.array, zip(*rows, strict=True))


def test_it_computes_the_papers_equations():
    samples = np.random.default_rng(0).normal(size=250)
    errors, _, power = by_the_paper(samples)
    found_errors, found_power = COMBINER.track(samples[None], 60)
    np.testing.assert_allclose(found_errors[0], errors, atol=1e-9)
    np.testing.assert_allclose(found_power[0], power[-60:].mean(axis=0))


def test_it_models_real_mu_rhythm(data):
    raw = read_recording(data / "graz-2b" / "B0403T.gdf").data[2, :10_000]
    mu = signal.sosfilt(signal.butter(4, (6, 14), "band", fs=250, output="sos"), raw)
    seconds = mu.reshape(-1, 250)
    predicting, _ = COMBINER.track(seconds, 1)
    updated = np.array([list(by_the_paper(second))[1] for second in seconds])
    rms = np.linalg.norm(seconds[:, 125:])
    assert 1 - np.linalg.norm(updated[:, 125:]) / rms > 0.96
    assert 1 - np.linalg.norm(predicting[:, 125:]) / rms > 0.88


@pytest.mark.parametrize("sfreq", [125, 250, 2048])
def test_power_shows_a_rhythms_frequency_and_its_fall_at_any_rate(sfreq):
    t = np.arange(6 * sfreq) / sfreq
    rhythm = np.where(t < 3, 1, 0.5) * np.sin(2 * np.pi * 11 * t)
    power = COMBINER.powers(rhythm[None], sfreq)[:, 0]
    assert len(power) == 1 + int(5 / 0.24)
    np.testing.assert_allclose(COMBINER.frequencies[power.argmax(axis=1)], 11, atol=0.21)
    assert power[-4].sum() / power[3].sum() == pytest.approx(0.25, abs=0.02)


def test_a_short_epoch_has_about_the_same_power():
    rhythm = np.sin(2 * np.pi * 10 * np.arange(250) / 250)[None]
    short, long = (COMBINER.powers(rhythm[:, :n], 250).sum() for n in (125, 250))
    assert short == pytest.approx(long, rel=0.2)


def test_the_reactive_band_has_most_area_and_its_share_counts_only_positive_area():
    difference = np.zeros(41)
    difference[:5], difference[15:25], difference[35:40] = -9, 3, 2
    found = reactive_band(difference, 10, 30)
    assert band_edges(found, COMBINER.frequencies) == (9, 11)
    assert found.share == 75


@pytest.mark.parametrize("level", [-1.0, 0.0, 1.0])
def test_where_no_band_stands_out_it_is_the_whole_mu_band(level):
    assert band_edges(reactive_band(np.full(41, level), 10, 30), COMBINER.frequencies) == (6, 14)
