import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bci_online.dsp.series_logm import logm_above


@given(st.integers(1, 25), st.integers(0, 1000), st.floats(0, 4), st.sampled_from([0.15, 3.0]))
def test_it_is_the_logarithm_of_each_eigenvalue(size, seed, decades, floor):
    rng = np.random.default_rng(seed)
    vectors = np.linalg.qr(rng.normal(size=(3, 2, size, size))).Q
    values = floor * 10 ** rng.uniform(0, decades, (3, 2, 1, size))
    values[0, 0] = floor
    values[0, 0, 0, -1] = floor * 10**decades
    found = logm_above((vectors * values) @ vectors.mT, floor)
    np.testing.assert_allclose(found, (vectors * np.log(values)) @ vectors.mT, rtol=0, atol=1e-10)
