import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bci_online.engine.buffer import SampleBuffer


@given(st.lists(st.integers(1, 50), min_size=1, max_size=30), st.data())
def test_the_ring_holds_what_a_growing_array_would(sizes, data):
    whole = np.random.default_rng(0).normal(size=(3, sum(sizes)))
    stamps = np.arange(sum(sizes)) / 10
    buffer = SampleBuffer(3, 50)
    for stop, size in zip(np.cumsum(sizes), sizes, strict=True):
        buffer.append(whole[:, stop - size : stop], stamps[stop - size : stop])
    start = data.draw(st.integers(buffer.oldest, buffer.count - 1))
    stop = data.draw(st.integers(start, buffer.count))
    assert buffer.oldest == max(0, sum(sizes) - 50)
    np.testing.assert_array_equal(
        buffer.read(np.array([2, 0]), start, stop), whole[[2, 0], start:stop]
    )
    np.testing.assert_array_equal(buffer.stamps(start, stop), stamps[start:stop])
    assert buffer.first_at(stamps[start]) == start
