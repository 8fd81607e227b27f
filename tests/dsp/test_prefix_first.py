import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from bci_online.dsp.prefix_first import PrefixFirst


@given(st.integers(0, 1000), st.lists(st.integers(1, 59), min_size=1, max_size=3))
def test_prefix_and_tail_add_up_to_the_whole_transform(seed, cuts):
    rng = np.random.default_rng(seed)
    mixing, window = rng.normal(size=(3, 2, 4, 5)), rng.normal(size=(5, 60))
    gains, expected = rng.random((2, 36)), fft.rfft(mixing @ window, 70)
    split = PrefixFirst(lambda rows: np.fft.rfft(rows, 70), 60)
    for cut, begun in [(cut, split.begin(mixing, window[:, :cut])) for cut in cuts]:
        np.testing.assert_allclose(begun.finish(window[:, cut:]), expected, atol=1e-10)
        for own in (gains, gains, gains[::-1], gains):
            np.testing.assert_allclose(
                split.summed_power(begun, own)(window[:, cut:]),
                (np.abs(expected) ** 2 * own[:, None]).sum(axis=-1),
            )


def test_it_declines_a_window_whose_responses_would_fill_the_memory():
    assert PrefixFirst(np.fft.rfft, 1_000_000).begin(np.eye(1), np.zeros((1, 990_000))) is None
