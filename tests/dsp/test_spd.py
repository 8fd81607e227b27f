import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.tangentspace import tangent_space, untangent_space
from scipy import linalg

from bci_online.dsp import spd

sizes, seeds = st.integers(1, 8), st.integers(0, 1000)


def matrices(size, seed):
    samples = np.random.default_rng(seed).normal(size=(3, size, 3 * size))
    return samples @ samples.mT


@given(sizes, seeds)
def test_matrix_functions_match_scipy(size, seed):
    stack = matrices(size, seed) / size
    np.testing.assert_allclose(spd.expm(stack), linalg.expm(stack), rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(linalg.expm(spd.logm(stack)), stack, atol=1e-9)
    np.testing.assert_allclose(spd.powm(stack, -1), np.linalg.inv(stack), rtol=1e-7, atol=1e-9)
    np.testing.assert_allclose(
        spd.mean_eigenvalue(stack)[:, 0, 0], np.linalg.eigvalsh(stack).mean(axis=1)
    )


@given(sizes, seeds)
def test_tangent_vectors_match_pyriemann(size, seed):
    stack = matrices(size, seed)
    whitener = spd.powm(stack[0], -0.5)
    logs = spd.logm(whitener @ stack @ whitener)
    np.testing.assert_allclose(spd.to_vectors(logs), tangent_space(stack, stack[0]), atol=1e-9)
    np.testing.assert_allclose(spd.to_matrices(spd.to_vectors(logs)), logs, atol=1e-12)


@given(sizes, seeds)
def test_moving_a_whitener_is_pyriemanns_exponential_map(size, seed):
    reference = matrices(size, seed)[0]
    step = np.random.default_rng(seed).normal(size=(1, size * (size + 1) // 2)) / 2
    moved = spd.moved_whitener(spd.powm(reference, -0.5), spd.to_matrices(step))
    np.testing.assert_allclose(moved, invsqrtm(untangent_space(step, reference)), atol=1e-8)


def test_a_singular_matrix_has_a_finite_logarithm():
    assert np.isfinite(spd.logm(np.ones((3, 3)))).all()
