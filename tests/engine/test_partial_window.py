import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bci_online.engine.partial_window import detrended


@given(st.integers(0, 1000), st.integers(50, 400))
def test_prefix_and_tail_together_equal_one_line_fitted_to_the_prefix(seed, n_samples):
    rng, times = np.random.default_rng(seed), np.arange(n_samples)
    raw = rng.normal(size=(3, n_samples)) + 4e5 + np.outer([1, -2, 0], times)
    raw[1, rng.integers(n_samples - 12, n_samples)] += 30
    raw[2] = 187_500.1
    epoch, (ranges, steps) = detrended(raw, sfreq=100)
    slopes, offsets = np.polyfit(times[:-10], raw[:, :-10].T, 1)
    np.testing.assert_allclose(epoch, raw - np.outer(slopes, times) - offsets[:, None], atol=1e-7)
    np.testing.assert_array_equal(ranges, np.ptp(epoch, axis=1))
    np.testing.assert_array_equal(steps, np.abs(np.diff(epoch)).max(axis=1))
    assert not epoch[2].any()


def test_a_large_window_is_detrended_like_each_of_its_channels():
    raw = np.random.default_rng(0).normal(size=(21, 9000)).cumsum(axis=1)
    epoch, swings = detrended(raw, sfreq=2000)
    alone = [detrended(row[None], sfreq=2000) for row in raw]
    np.testing.assert_allclose(epoch, np.vstack([own for own, _ in alone]), atol=1e-9)
    np.testing.assert_allclose(swings, np.hstack([own for _, own in alone]), atol=1e-9)
