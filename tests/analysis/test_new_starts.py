"""Starting from physiology or other people, a new day, and knowing when to stop calibrating."""

import random

import numpy as np
import pytest

from bci_online import BciError, calibrate, evaluate, read_recording
from bci_online.analysis.calibration.progress import estimate
from bci_online.analysis.calibration.training_trials import examples_from, task_of
from tests import made_up
from tests.made_up import MOTOR, WINDOW, changed, table
from tests.rhythms import halving_rhythm

pytestmark = pytest.mark.slow

OTHER_HAND = {"769": "770", "770": "769"}


def relabelled(source, texts):
    pairs = zip(source.markers, texts, strict=True)
    return changed(source, markers=tuple(marker._replace(text=text) for marker, text in pairs))


def share_right(scores):
    return np.mean([score.predicted == score.label for score in scores])


def test_physiology_alone_beats_chance_and_starts_modestly(tmp_path):
    result = evaluate(made_up.recording(60), None, adapt="unsupervised", window=WINDOW)
    assert result.accuracy >= 0.75
    assert max(score.confidence for score in result.trials[:4]) < 0.6
    ended = made_up.saved_and_loaded(result.model, tmp_path)
    assert evaluate(made_up.recording(40, 1), ended, adapt="off").accuracy >= 0.75


def test_labels_overrule_physiology_within_20_trials():
    source = made_up.recording(60)
    opposite = relabelled(source, [OTHER_HAND[marker.text] for marker in source.markers])
    assert share_right(evaluate(opposite, None, window=WINDOW).trials[20:40]) >= 0.75


@pytest.mark.parametrize("start", ["nothing", "riemann", "awssp"])
def test_shuffled_labels_change_no_label_free_score(start):
    source = made_up.recording(40, 1)
    texts = random.Random(0).sample([marker.text for marker in source.markers], 40)
    model, window = (None, WINDOW) if start == "nothing" else (made_up.model(start), None)
    one, other = (
        table(evaluate(own, model, adapt="unsupervised", window=window).trials)
        for own in (source, relabelled(source, texts))
    )
    np.testing.assert_array_equal(one, other)


def test_classes_that_physiology_does_not_know_need_labels():
    source = made_up.recording(40)
    unknown = relabelled(source, [f"s{marker.text}x" for marker in source.markers])
    with pytest.raises(BciError, match="needs --adapt supervised"):
        evaluate(unknown, None, adapt="unsupervised", classes="a=s769x,b=s770x", window=WINDOW)


def test_others_with_differing_montages_all_count():
    montages = [("C3", "Cz", "C4"), ("FC3", "C3", "C4", "CP4", "F3"), ("F3", "F4"), MOTOR]
    people = [made_up.recording(20, seed, channels=own) for seed, own in enumerate(montages, 3)]
    model = calibrate(people, window=WINDOW, others=True)
    assert (model.task.channels, model.calibration.n_trials) == (MOTOR, 60)
    assert "'made-up-5' is left out" in model.calibration.notes[1]
    assert evaluate(made_up.recording(40, 1), model, adapt="unsupervised").accuracy >= 0.75


def test_a_pause_between_runs_is_not_a_new_day():
    source = made_up.recording(40, 1)
    gains = np.array([3, 1, 1, 0.4, 1, 2, 1, 0.5])[:, None] ** 0.5
    counts = [
        evaluate(
            changed(source, data=data, markers=source.markers[:8]), made_up.model("riemann")
        ).model.decoder.fitted.reference.count
        for data in (source.data, source.data * gains)
    ]
    assert counts[0] > 40 and counts[1] < 15


def test_recentred_awssp_recovers_from_a_shift_between_the_hemispheres():
    source = made_up.recording(40, 1)
    shifted = changed(source, data=source.data * np.array([1, 1, 1, 1.5, 1, 0.8, 1, 1])[:, None])
    model = calibrate(made_up.recording(60), params={"recentre": True}, window=WINDOW)
    static, adapted = (evaluate(shifted, model, adapt=how) for how in ("off", "unsupervised"))
    assert share_right(adapted.trials[10:]) >= share_right(static.trials[10:]) + 0.1


def test_a_small_sample_does_not_pass_as_drift():
    updates = [
        evaluate(
            made_up.recording(40, 1),
            calibrate(made_up.recording(60), params={"ddw_trials": 10} | more, window=WINDOW),
        ).updates
        for more in ({}, {"ddw_errors": 2})
    ]
    assert 2 * len(updates[1]) < len(updates[0])


@pytest.mark.parametrize("verdict", ["early", "improving", "enough", "chance"])
def test_a_calibration_says_when_more_trials_will_not_help(verdict):
    source = made_up.recording({"early": 20, "improving": 60}.get(verdict, 90), 2)
    if verdict == "enough":
        source = halving_rhythm(11, n_trials=44)
    if verdict == "chance":
        source = changed(source, data=10 * np.random.default_rng(0).normal(size=source.data.shape))
    found = estimate(examples_from([source], task_of([source], window=WINDOW)), "riemann", {})
    assert found.verdict == verdict
    assert found.low < found.accuracy <= found.high + 1e-9


def test_a_real_person_has_modest_feedback_from_the_first_trial(data):
    files = [read_recording(data / "graz-2b" / f"B040{number}E.gdf") for number in (4, 5)]
    result = evaluate(files, None, adapt="unsupervised")
    assert result.accuracy > 0.9
    stated = np.mean([max(score.probabilities.values()) for score in result.counted])
    assert 0.75 < stated < result.accuracy
