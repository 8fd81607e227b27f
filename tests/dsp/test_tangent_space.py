import numpy as np
from pyriemann.geometry.tangentspace import tangent_space
from scipy import linalg

from bci_online.dsp.spd import to_matrices
from bci_online.dsp.tangent_space import SpectralBank, bounded_map, log_map


def test_a_band_passes_half_the_power_at_its_edge_whatever_the_length():
    bank = SpectralBank(250.0, ((8.0, 12.0), (12.0, 16.0), (20.0, 26.0)), widest_skirt=3.0)
    for n_samples in (1000, 5000):
        sine = np.outer([1, -2], np.sin(2 * np.pi * 12 * np.arange(n_samples) / 250))
        # One side of the spectrum holds half of the sine's mean square of a half.
        expected = np.multiply.outer([1 / 8, 1 / 8, 0], [[1, -2], [-2, 4]])
        found = bank.covariances(bank.spectrum(sine))
        np.testing.assert_allclose(found, expected, rtol=0.04, atol=1e-4)


def test_the_log_map_is_pyriemanns():
    samples = np.random.default_rng(0).normal(size=(5, 4, 9))
    matrices = samples @ samples.mT / 9
    expected = tangent_space(matrices + 0.1 * np.eye(4), np.eye(4))
    np.testing.assert_allclose(log_map(matrices, 0.1), expected, atol=1e-12)


def test_the_bounded_map_is_the_logarithm_nearby_and_bounded_far_away():
    step = np.random.default_rng(0).normal(size=(4, 4))
    step += step.T
    near = to_matrices(bounded_map(linalg.expm(1e-4 * step)))
    np.testing.assert_allclose(near, 1e-4 * step, atol=1e-7)
    far = to_matrices(bounded_map(np.diag([0, 1, 2, 1e12])))
    np.testing.assert_allclose(far, np.diag([-3, 0, 0.6, 1.5]), atol=1e-9)
