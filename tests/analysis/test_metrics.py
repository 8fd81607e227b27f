from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn import metrics as oracle

from bci_online.analysis.evaluation import metrics


def score(label, stated=0.9, trial=1, valid=True):
    probabilities = {"a": stated, "b": 1 - stated}
    return SimpleNamespace(
        trial=trial, label=label, predicted="a", probabilities=probabilities, valid=valid
    )


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), max_size=40))
def test_confusion_accuracy_and_kappa_equal_scikit_learns(pairs):
    labels, predictions = np.array([(0, 0), (1, 2), *pairs]).T
    matrix = metrics.confusion(labels, predictions, 3)
    np.testing.assert_array_equal(matrix, oracle.confusion_matrix(labels, predictions))
    assert metrics.accuracy(matrix) == pytest.approx(oracle.accuracy_score(labels, predictions))
    assert metrics.kappa(matrix) == pytest.approx(oracle.cohen_kappa_score(labels, predictions))


def test_no_trials_give_no_figures():
    empty = metrics.confusion_of([], ["a", "b"])
    assert (metrics.accuracy(empty), metrics.kappa(empty)) == (None, None)
    assert metrics.chance_limit_of(empty) == 1


@given(st.integers(1, 5000), st.sampled_from([0.25, 1 / 3, 0.5, 0.7]))
def test_the_chance_limit_is_the_binomial_quantile(n_trials, chance):
    expected = stats.binom.ppf(0.95, n_trials, chance) / n_trials
    assert metrics.chance_limit(n_trials, chance) == pytest.approx(expected)


def test_the_chance_limit_follows_the_commonest_class():
    limit = metrics.chance_limit_of(np.array([[40, 40], [10, 10]]))
    assert limit == stats.binom.ppf(0.95, 100, 0.8) / 100


@pytest.mark.parametrize(("hits", "n_trials"), [(0, 5), (7, 10), (120, 120), (88, 120)])
def test_the_interval_is_wilsons(hits, n_trials):
    expected = stats.binomtest(hits, n_trials).proportion_ci(method="wilson")
    assert metrics.wilson_interval(hits / n_trials, n_trials) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("share", "n_classes"), [(0.8, 2), (1.0, 2), (0.6, 4), (0.25, 4)])
def test_bits_per_trial_are_those_of_a_symmetric_channel(share, n_classes):
    outcomes = [share] + [(1 - share) / (n_classes - 1)] * (n_classes - 1)
    expected = np.log2(n_classes) - stats.entropy(outcomes, base=2)
    assert metrics.bits_per_trial(share, n_classes) == pytest.approx(expected)


def test_only_valid_labelled_and_unrejected_trials_count():
    scores = [score("b"), score(None), score("a", valid=False), score("a", trial=4)]
    kept = metrics.counted(scores, rejected=[4])
    assert metrics.confusion_of(kept, ["a", "b"]).tolist() == [[0, 0], [1, 0]]


def test_calibration_error_weighs_each_bins_gap_by_its_trials():
    scores = [score(label, 1.0) for label in "ab"] + [score(label, 0.65) for label in "aaaaaabb"]
    np.testing.assert_allclose(metrics.reliability(scores), [(0.65, 0.75, 8), (1, 0.5, 2)])
    assert metrics.calibration_error(scores) == pytest.approx(0.8 * 0.1 + 0.2 * 0.5)
