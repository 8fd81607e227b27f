import numpy as np
import pytest

from bci_online.core.signal.recording import SignalInfo
from bci_online.engine.signal_quality import SignalQuality

NAMES = ("good", "noisy", "high", "flat", "railed", "missing")


def monitor_of(sfreq, gain=1.0, stamps=None):
    times = np.arange(round(4 * sfreq)) / sfreq
    data = np.tile(10 * np.sqrt(2) * np.sin(2 * np.pi * 10 * times), (6, 1))
    data[1] += 40 * np.sqrt(2) * np.sin(2 * np.pi * 50 * times)
    data[2] *= 20
    data[3] = 0
    data[4] = np.minimum(data[4], 5)
    data[5, -30] = np.nan
    monitor = SignalQuality(SignalInfo("test", sfreq, NAMES, ("eeg",) * 6))
    monitor.append(gain * data, times if stamps is None else stamps(times))
    return monitor


@pytest.mark.parametrize(("sfreq", "gain"), [(125, 1), (250, 1e-6), (2048, 1)])
def test_each_kind_of_bad_channel_is_told_apart(sfreq, gain):
    quality = monitor_of(sfreq, gain).quality()
    assert tuple(channel.verdict for channel in quality.channels) == NAMES
    assert quality.channels[0].amplitude == pytest.approx(10, rel=0.03)
    assert quality.channels[1].line_noise == pytest.approx(40, rel=0.03)
    assert np.std(quality.traces[0]) == pytest.approx(10, rel=0.05)


def test_a_wrong_rate_shows_within_seconds():
    assert monitor_of(125, stamps=lambda times: times * 125 / 93).wrong_rate() == pytest.approx(93)
    assert monitor_of(250, stamps=lambda times: times / 1.0012).wrong_rate() is None


def test_a_gap_is_reported_once():
    monitor = monitor_of(250, stamps=lambda times: times + 0.2 * (times > 2))
    assert monitor.new_gap() == pytest.approx(0.2)
    assert (monitor.new_gap(), monitor.wrong_rate(), monitor.n_gaps) == (None, None, 1)


@pytest.mark.parametrize("sfreq", [125, 160, 250, 500, 2048])
def test_the_mains_shows_in_the_spectrum_and_is_not_drawn_as_a_rhythm(sfreq):
    times = np.arange(4 * sfreq) / sfreq
    hertz = [10, 50, 60, *([240] if sfreq > 480 else [])]
    monitor = SignalQuality(
        SignalInfo("test", sfreq, tuple(map(str, hertz)), ("eeg",) * len(hertz))
    )
    monitor.append(30 * np.sqrt(2) * np.sin(2 * np.pi * np.outer(hertz, times)), times)
    quality = monitor.quality()
    rhythm, *aliases = np.std(quality.traces, axis=1)
    assert rhythm == pytest.approx(30, rel=0.03) and max(aliases) < 0.3
    power = 10 ** (np.array(quality.spectra) / 10)
    assert list(power[:3].argmax(axis=1) + 1) == hertz[:3]
    np.testing.assert_allclose(power[:3].sum(axis=1), 30**2, rtol=0.05)
    assert power[3:].sum() < 0.1
