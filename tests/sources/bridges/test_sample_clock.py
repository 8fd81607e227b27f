import numpy as np
import pytest

from bci_online.sources.bridges.sample_clock import SampleClock


def stamps_for(arrivals):
    clock = SampleClock(250)
    return np.concatenate([clock.stamp(10, arrival) for arrival in arrivals])


@pytest.mark.parametrize("real_rate", [250.3, 249.7])
def test_stamps_follow_the_real_rate_through_jitter(real_rate):
    truth = 100 + np.arange(50_000) / real_rate
    delays = np.random.default_rng(0).exponential(0.01, 5000)
    stamps = stamps_for(np.maximum.accumulate(truth[9::10] + delays))
    assert np.abs(stamps - truth)[500:].max() < 0.004
    np.testing.assert_allclose(np.diff(stamps), 1 / 250, rtol=0.011)


def test_a_late_burst_is_no_gap():
    arrivals = 100 + np.arange(300) * 0.04
    arrivals[100:175] = arrivals[175]
    np.testing.assert_allclose(np.diff(stamps_for(arrivals)), 1 / 250, rtol=0.011)


def test_a_lag_that_stays_becomes_one_gap():
    arrivals = 100 + np.arange(300) * 0.04
    arrivals[100:] += 2
    stamps = stamps_for(arrivals)
    assert np.count_nonzero(np.diff(stamps) > 0.005) == 1
    assert stamps[-1] == pytest.approx(arrivals[-1])


def test_an_interruption_shows_at_once():
    clock = SampleClock(250)
    clock.stamp(10, 100.0)
    clock.interrupt()
    np.testing.assert_allclose(clock.stamp(2, 103.0), [102.996, 103.0])
