import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft

from bci_online.dsp import head_first
from bci_online.dsp.head_first import HeadFirst


@pytest.mark.parametrize("most", [0, head_first.MOST_IMPULSE_VALUES])
@given(seed=st.integers(0, 1000), cuts=st.lists(st.integers(1, 59), min_size=1, max_size=3))
def test_head_and_tail_add_up_to_the_whole_transform(most, seed, cuts):
    rng = np.random.default_rng(seed)
    mixing, window = rng.normal(size=(2, 5)), rng.normal(size=(5, 60))
    split = HeadFirst(lambda rows: np.fft.rfft(rows, 70).reshape(-1, 4, 9), 60)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(head_first, "MOST_IMPULSE_VALUES", most)
        begun = [split.begin(mixing, window[:, :cut]) for cut in cuts]
    expected = fft.rfft(mixing @ window, 70).reshape(2, 4, 9)
    for cut, finish in zip(cuts * 2, begun * 2, strict=True):
        np.testing.assert_allclose(finish(window[:, cut:]), expected, atol=1e-10)
