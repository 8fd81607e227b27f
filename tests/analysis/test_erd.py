import msgspec
import numpy as np
import pytest
from scipy import stats

from bci_online.analysis.calibration.training_trials import task_for
from bci_online.analysis.signal.erd import bootstrap_erd, erd_curves
from tests.made_up import WINDOW, changed
from tests.rhythms import halving_rhythm, without_rest


def curves_of(source):
    erd = erd_curves(source, task_for(source.info, window=WINDOW))
    assert msgspec.json.decode(msgspec.json.encode(erd), type=type(erd)) == erd
    return erd, {(curve.label, curve.channel): curve for curve in erd.curves}


def test_half_the_amplitude_is_an_erd_of_75_percent_in_its_own_band():
    erd, curves = curves_of(halving_rhythm(11.0, steady=7.5))
    assert erd.has_rest
    during = np.abs(np.array(erd.times) - 1.75) < 0.7
    for key in (("left", "C4"), ("right", "C3")):
        curve = curves[key]
        assert np.mean(curve.reactive.band) == pytest.approx(11, abs=0.3)
        assert curve.share > 70
        np.testing.assert_allclose(np.array(curve.reactive.percent)[during], -75, atol=6)
        assert np.array(curve.reactive.high)[during].max() < 0
        assert curve.reactive.swing > curve.mu.swing + 15
        assert erd.times[np.argmax(np.array(curve.reactive.percent) < -37)] == pytest.approx(
            0, abs=0.25
        )
    assert np.abs(curves["left", "C3"].mu.percent).max() < 15


def test_without_rest_it_says_so_and_still_finds_the_band():
    erd, curves = curves_of(without_rest(halving_rhythm(9.0)))
    assert not erd.has_rest
    assert any("no rest" in note for note in erd.notes)
    assert min(erd.times) > 0
    assert np.mean(curves["left", "C4"].reactive.band) == pytest.approx(9, abs=0.3)
    assert max(curves["left", "C4"].mu.percent) < 0 < min(curves["right", "C4"].mu.percent)


def test_unnamed_channels_get_stand_ins_and_a_flat_one_no_curves():
    source = halving_rhythm(11.0)
    erd, curves = curves_of(changed(source, info={"channels": ("Ch1", "Ch2", "Ch3")}))
    assert {channel for _, channel in curves} == {"Ch1", "Ch3"}
    erd, curves = curves_of(changed(source, data=source.data * [[0], [1], [1]]))
    assert {channel for _, channel in curves} == {"Cz", "C4"}
    assert "Left out of the model: channel C3 is flat or railed." in erd.notes


def test_the_interval_equals_scipys_bootstrap():
    during, before = np.random.default_rng(0).gamma(4, size=(2, 80))
    expected = stats.bootstrap(
        (during, before),
        lambda a, b, axis: 100 * (a.mean(axis) / b.mean(axis) - 1),
        paired=True,
        method="percentile",
        random_state=0,
    ).confidence_interval
    curve = bootstrap_erd(during[:, None, None], before[:, None], (6, 14))
    assert (*curve.low, *curve.high) == pytest.approx(expected, abs=2.5)
