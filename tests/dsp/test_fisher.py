import numpy as np
import pytest
from scipy import stats

from bci_online.dsp import fisher

FREQUENCIES = np.arange(6.0, 41.0)


def weights_in(*bands):
    return sum(
        height * ((low <= FREQUENCIES) & (high >= FREQUENCIES)) for low, high, height in bands
    )


@pytest.mark.parametrize("n_classes", [2, 4])
def test_the_fisher_ratio_is_anovas_f_without_its_degrees_of_freedom(n_classes):
    rng = np.random.default_rng(0)
    values, labels = rng.normal(size=(50, 5, 3)), rng.integers(n_classes, size=50)
    f = stats.f_oneway(*(values[labels == label] for label in range(n_classes))).statistic
    expected = f * (n_classes - 1) / (50 - n_classes)
    np.testing.assert_allclose(fisher.fisher_ratio(values, labels), expected)
    np.testing.assert_allclose(fisher.discriminative_weights(values, labels), expected.sum(axis=1))


def test_a_constant_has_no_ratio():
    assert not fisher.fisher_ratio(np.ones((4, 2)), np.array([0, 0, 1, 1])).any()


def test_bands_are_found_best_first_with_their_own_widths():
    weights = weights_in((9, 12, 1.0), (20, 26, 2.0)).astype(float)
    assert fisher.select_bands(FREQUENCIES, weights, 2, range(3, 10), 10) == [(20, 26), (9, 12)]


def test_widening_stops_when_a_hertz_adds_too_little():
    # From five equal weights to six is a gain of 1/6.
    [(low, high)] = fisher.select_bands(FREQUENCIES, np.ones(35), 1, range(3, 10), 17)
    assert high - low == 4


def test_no_weight_gives_no_band():
    assert fisher.select_bands(FREQUENCIES, np.zeros(35), 2, range(3, 10), 10) == []


def test_the_deviation_is_signed_and_ignores_other_frequencies():
    before = weights_in((8, 12, 2.0))
    now = weights_in((8, 12, 1.5), (20, 30, 9.0))
    assert fisher.weight_deviation(FREQUENCIES, now, before, [(8, 12)]) == pytest.approx(-25)
