import numpy as np
import pytest
from scipy import stats
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from bci_online.dsp import svm
from bci_online.dsp.discriminant import fit_discriminant

IN_CLASS = np.arange(120) < 40
FEATURES = (np.random.default_rng(0).normal(size=(120, 3)) + IN_CLASS[:, None]) * (1, 100, 1e-3)


def test_lda_equals_scikit_learns_with_equal_priors():
    oracle = LinearDiscriminantAnalysis(solver="lsqr").fit(FEATURES, IN_CLASS)
    expected = oracle.decision_function(FEATURES) - np.log(40 / 80)
    found = fit_discriminant(FEATURES, IN_CLASS, 0).log_odds(FEATURES)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_qda_is_the_log_ratio_of_two_gaussians():
    scaled = scale(FEATURES)
    own, rest = (
        stats.multivariate_normal(side.mean(axis=0), np.cov(side.T, bias=True)).logpdf(scaled)
        for side in (scaled[IN_CLASS], scaled[~IN_CLASS])
    )
    found = fit_discriminant(FEATURES, IN_CLASS, 0, quadratic=True).log_odds(FEATURES)
    np.testing.assert_allclose(found, own - rest, atol=1e-4)


@pytest.mark.parametrize("quadratic", [False, True])
def test_a_feature_that_was_constant_is_ignored_when_it_comes_alive(quadratic):
    fitted = fit_discriminant(np.c_[FEATURES, [0.1] * 120], IN_CLASS, 0.1, quadratic=quadratic)
    without = fit_discriminant(FEATURES, IN_CLASS, 0.1, quadratic=quadratic)
    found = fitted.log_odds(np.c_[FEATURES, np.arange(120)])
    np.testing.assert_allclose(found, without.log_odds(FEATURES))


def test_the_linear_svm_is_scikit_learns_up_to_a_positive_factor():
    oracle = SVC(kernel="linear", class_weight="balanced").fit(scale(FEATURES), IN_CLASS)
    found = svm.fit_linear_svm(FEATURES, IN_CLASS, 1.0).log_odds(FEATURES)
    assert np.corrcoef(found, oracle.decision_function(scale(FEATURES)))[0, 1] > 0.9999
    np.testing.assert_array_equal(found > 0, oracle.predict(scale(FEATURES)))


def test_the_rbf_svm_finds_a_ring():
    points = np.random.default_rng(0).normal(size=(400, 2))
    inside = np.linalg.norm(points, axis=1) < 1.18
    machine = svm.fit_rbf_svm(points[:150], inside[:150])
    assert np.mean((machine.log_odds(points[150:]) > 0) == inside[150:]) > 0.92


def test_platts_slope_recovers_known_odds():
    rng = np.random.default_rng(0)
    outputs = rng.normal(size=4000)
    in_class = rng.random(4000) < 1 / (1 + np.exp(-2.5 * outputs))
    assert svm.platt_slope(outputs, in_class) == pytest.approx(2.5, rel=0.08)
