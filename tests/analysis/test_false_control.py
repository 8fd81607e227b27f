"""A figure that is called above chance must be so, and what is odd about it is said."""

import json
from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import binom

import bci_online
from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.calibration.scrutiny import near_chance
from bci_online.analysis.evaluation.metrics import chance_limit_for
from bci_online.core.signal.recording import Marker
from bci_online.engine.cue_patterns import count_blocks
from tests import made_up
from tests.made_up import changed, table
from tests.running import command
from tools.studies.false_control import WINDOW, noise

pytestmark = pytest.mark.slow


def codes(result):
    return [fault.code for fault in result.faults]


def with_activity(source, wave, rows=slice(None), marker="770", since=0, seconds=(1.5, 2.5)):
    """Add `wave(times)` late in each trial of one class."""
    data = source.data.copy()
    for cue in source.markers[since:]:
        if cue.text == marker:
            start, stop = (round((cue.time + edge) * source.sfreq) for edge in seconds)
            data[rows, start:stop] += wave(np.arange(stop - start) / source.sfreq)
    return changed(source, data=data)


def pulses(times):
    return 30 * np.sin(2 * np.pi * 31 * times)


def test_blocks_are_found_as_rarely_as_the_exact_runs_test_allows():
    orders = [[index in chosen for index in range(16)] for chosen in combinations(range(16), 8)]
    found = [order for order in orders if count_blocks(order)]
    assert 0 < len(found) / len(orders) < 0.01
    assert all(count_blocks(o) == 1 + sum(a != b for a, b in pairwise(o)) for o in found)
    assert count_blocks([0] * 5 + [1] * 5 + [2] * 5) == 3 and count_blocks([0, 1] * 20) is None


def test_the_limit_allows_for_a_choice_and_for_blocks():
    assert chance_limit_for([0, 1] * 20, 7) == binom.ppf(1 - 0.05 / 7, 40, 0.5) / 40
    assert chance_limit_for(([0] * 5 + [1] * 5) * 4) == binom.ppf(0.95, 8, 0.5) / 8


def test_drift_in_blocks_is_named_and_not_called_good(tmp_path):
    source = noise(0, blocked=True)
    result = calibrate([source], decoder="riemann", window=WINDOW).calibration
    assert 0.7 < result.accuracy <= result.chance_limit and "blocked-cues" in result.warnings
    assert "blocked-cues" in codes(bci_online.evaluate(source, None, window=WINDOW))
    bci_online.write_gdf(tmp_path / "noise.gdf", source)
    words = "--cv", "1x5", "--window", "0.5:2.5", "--json"
    printed = json.loads(command("evaluate", tmp_path / "noise.gdf", *words).stdout)
    assert printed["warnings"][0]["code"] == "blocked-cues"
    assert printed["chance_limit"] == 1


def test_cross_validated_noise_is_above_chance_without_a_warning_once_in_twenty():
    rng, order = np.random.default_rng(0), [0, 1] * 20
    signs, folds = 2 * np.array(order) - 1, np.arange(40) // 8
    features = rng.normal(size=(2000, 40, 30))
    likeness = features @ features.swapaxes(1, 2) * (folds[:, None] != folds)
    accuracies = (np.sign(likeness @ signs) == signs).mean(axis=1)
    above = accuracies[accuracies > chance_limit_for(order)]
    assert len(above) / 2000 > 0.06
    assert 0.03 < sum(not near_chance(order, own) for own in above) / 2000 < 0.055


def test_auto_has_the_limit_of_its_choice():
    result = calibrate([noise(1, blocked=False, n_trials=20)], decoder="auto", window=WINDOW)
    share = 0.05 / len(result.calibration.candidates)
    assert result.calibration.chance_limit == binom.ppf(1 - share, 20, 0.5) / 20


@pytest.mark.parametrize(
    "wave",
    [pulses, lambda times: 40.0 * (np.diff(np.floor(31 * times), prepend=0) > 0)],
    ids=["sine", "spikes"],
)
@pytest.mark.parametrize("since", [0, 40])
def test_a_stimulators_pulses_are_named_and_not_learnt(wave, since):
    model = calibrate([noise(2, blocked=False)], decoder="riemann", window=WINDOW)
    source = with_activity(noise(3, blocked=False, n_trials=100), wave, since=since)
    result = bci_online.evaluate(source, model)
    assert codes(result).count("not-brain") == 1
    later = [score.predicted == score.label for score in result.counted[since + 20 :]]
    assert len(later) >= 40 and np.mean(later) < 0.7


def test_labels_raise_the_warning_but_change_no_unsupervised_score():
    model = calibrate([noise(2, blocked=False)], decoder="riemann", window=WINDOW)
    source = with_activity(noise(3, blocked=False), pulses)
    hidden = changed(source, markers=tuple(Marker(cue.time, "783") for cue in source.markers))
    known, unknown = (
        bci_online.evaluate(own, model, adapt="unsupervised") for own in (source, hidden)
    )
    assert "not-brain" in codes(known)
    np.testing.assert_array_equal(table(known.trials), table(unknown.trials))


def test_imagery_is_not_taken_for_an_artifact():
    assert not codes(bci_online.evaluate(made_up.recording(40, seed=4), made_up.model("riemann")))


def test_blinks_and_a_jaw_are_named_in_a_run(data):
    path = data / "rest" / "blinks-and-jaw.csv"
    source = bci_online.read_recording(path, trigger_channel="Direction")
    assert "not-brain" in codes(bci_online.evaluate(source, None, window=(0.5, 3)))


def test_trials_that_are_left_out_are_explained_and_count_in_the_estimate():
    source = made_up.recording(40)
    cues, data = [m for m in source.markers if m.text in ("769", "770")], source.data.copy()
    rng = np.random.default_rng(0)
    for cue in cues[::5]:
        start = round((cue.time + 0.5) * source.sfreq)
        data[:, start : start + 625] = rng.normal(0, 150, (len(data), 625))
    data[:, round((cues[1].time + 1) * source.sfreq)] = np.nan
    result = calibrate(
        [changed(source, data=data)], decoder="riemann", window=made_up.WINDOW
    ).calibration
    assert result.n_trials == 31 and sum(result.left_out.values()) == result.n_left_out == 9
    assert all(f"{why}: {n}" in " ".join(result.notes) for why, n in result.left_out.items())
    assert round(result.accuracy * 39, 6).is_integer() and result.accuracy < 1


def test_a_clearly_better_decoder_is_named():
    source = with_activity(
        noise(5, blocked=False), lambda t: 9 * np.sin(2 * np.pi * 11 * t), [0], seconds=WINDOW
    )
    result = bci_online.calibrate(source, decoder="bmflc", window=WINDOW).calibration
    assert result.better_decoder == "riemann" and "--decoder riemann" in result.notes[-1]
    own = bci_online.calibrate(source, decoder="riemann", window=WINDOW).calibration
    assert own.better_decoder is None and own.accuracy > result.accuracy + 0.1


@pytest.mark.parametrize(("name", "is_named"), [("X3", True), ("C1", False)])
def test_a_model_that_rests_on_one_channel_of_unknown_place_is_named(name, is_named):
    source = with_activity(
        noise(5, blocked=False), lambda t: 15 * np.sin(2 * np.pi * 11 * t), [0], seconds=WINDOW
    )
    source = changed(source, info={"channels": (name, *source.channels[1:])})
    result = calibrate([source], decoder="riemann", window=WINDOW).calibration
    assert result.accuracy > 0.85 and ("lone-channel" in result.warnings) == is_named


def test_real_imagery_on_unnamed_channels_is_no_lone_channel(data):
    source = bci_online.read_recording(data / "graz-continuous" / "sample.gdf")
    assert "lone-channel" not in calibrate([source], decoder="riemann").calibration.warnings


def test_doubled_cues_are_named_with_the_option_that_mends_them(tmp_path):
    source = made_up.recording(12)
    again = [Marker(m.time + 1, m.text) for m in source.markers if m.text in ("769", "770")]
    doubled = changed(source, markers=tuple(sorted([*source.markers, *again])))
    bci_online.write_gdf(tmp_path / "doubled.gdf", doubled)
    words = "calibrate", tmp_path / "doubled.gdf", "-o", tmp_path / "m.bci", "--window", "0.5:3"
    said = command(*words).stdout
    assert "--cue-gap 1.2" in said and "--window" not in said
    assert "on 12 trials." in command(*words, "--cue-gap", "1.2").stdout
