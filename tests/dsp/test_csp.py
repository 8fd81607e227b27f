import numpy as np
from mne.decoding import CSP

from bci_online.dsp.csp import csp, log_variance_shares

IN_CLASS = np.arange(40) % 2 == 0
MIXING = np.random.default_rng(0).normal(size=(6, 6))


def epochs():
    """Source 0 is strong in the class, and source 1 in the rest; every trial has equal power."""
    sources = np.random.default_rng(1).normal(size=(40, 6, 500))
    sources[IN_CLASS] *= np.array([2, 1, 1.3, 1, 1, 1])[:, None]
    sources[~IN_CLASS] *= np.array([1, 2, 1, 1.3, 1, 1])[:, None]
    mixed = MIXING @ sources
    return mixed / np.linalg.norm(mixed, axis=(1, 2), keepdims=True)


def cosines(first, second):
    return np.abs((first * second).sum(-1)) / np.sqrt((first**2).sum(-1) * (second**2).sum(-1))


def test_the_filters_are_mnes_and_the_patterns_are_the_sources():
    trials = epochs()
    filters, patterns = csp(trials @ trials.mT, IN_CLASS, 2)
    oracle = CSP(4, component_order="alternate").fit(trials, ~IN_CLASS)
    np.testing.assert_allclose(cosines(filters, oracle.filters_[[0, 2, 3, 1]]), 1, atol=1e-6)
    assert cosines(patterns[[0, -1]], MIXING.T[:2]).min() > 0.99


def test_a_flat_channel_changes_no_feature():
    def features(trials):
        return log_variance_shares((csp(trials @ trials.mT, IN_CLASS, 1)[0] @ trials).var(axis=-1))

    with_flat = np.pad(epochs(), ((0, 0), (1, 0), (0, 0)))
    np.testing.assert_allclose(features(with_flat), features(epochs()))


def test_features_are_log_shares_and_always_finite():
    np.testing.assert_allclose(log_variance_shares(np.array([1.0, 3.0])), np.log([0.25, 0.75]))
    assert np.isfinite(log_variance_shares(np.array([[0.0, 1.0], [0.0, 0.0]]))).all()
