import numpy as np
import pytest
from scipy import integrate, stats

from bci_online.dsp import parzen
from bci_online.dsp.information import most_informative, mutual_information

FEATURES = np.random.default_rng(0).normal(size=(30, 3)) * (1, 5, 0.1)


def densities(samples, point):
    pairs = zip(samples.T, point, strict=True)
    return np.array([stats.gaussian_kde(column, "silverman")(x)[0] for column, x in pairs])


def test_densities_and_odds_equal_scipys_kernel_estimates():
    point, in_class = np.array([0.3, -2, 0.05]), np.arange(30) < 12
    found = parzen.parzen_log_density(FEATURES, point)
    np.testing.assert_allclose(found, np.log(densities(FEATURES, point)))
    odds = np.prod(densities(FEATURES[:12], point) / densities(FEATURES[12:], point))
    assert parzen.ParzenBayes.fit(FEATURES, in_class).log_odds(point) == pytest.approx(np.log(odds))


def test_a_far_point_and_a_constant_feature_stay_finite():
    assert np.isfinite(parzen.parzen_log_density(FEATURES * (1, 1, 0), np.full(3, 1e6))).all()
    assert parzen.ParzenBayes.fit(FEATURES * (1, 1, 0), FEATURES[:, 0] > 0).log_odds(1e6) == 0


def test_odds_become_probabilities():
    np.testing.assert_allclose(parzen.probabilities_from_odds(np.log([3])), [0.75, 0.25])
    three = parzen.probabilities_from_odds(np.log([3, 1, 1 / 3]))
    np.testing.assert_allclose(three, np.array([0.75, 0.5, 0.25]) / 1.5)


def test_two_classes_need_one_classifier_and_three_need_three():
    assert np.array_equal(parzen.against_the_rest(np.array([0, 1]), 2), [[True, False]])
    assert np.array_equal(parzen.against_the_rest(np.arange(3), 3), np.eye(3))


def test_mutual_information_is_near_the_integral_for_shifted_gaussians():
    def bits(shift):
        def density(x):
            return (stats.norm.pdf(x) + stats.norm.pdf(x - shift)) / 2

        whole = integrate.quad(lambda x: -density(x) * np.log(density(x)), -8, 8 + shift)[0]
        return (whole - stats.norm.entropy()) / np.log(2)

    shifts, in_class = np.array([0, 2, 20, 1]), np.arange(1000) < 500
    features = np.random.default_rng(0).normal(size=(1000, 4)) + np.outer(in_class, shifts)
    found = mutual_information(features, in_class)
    np.testing.assert_allclose(found, [bits(shift) for shift in shifts], atol=0.06)
    assert most_informative(features, in_class, 3).tolist() == [2, 1, 3]
