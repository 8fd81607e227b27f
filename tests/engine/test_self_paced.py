"""Intents, the two target tasks and teaching, on the simulated person."""

import copy
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.intents.evaluation import evaluate_intents
from bci_online.analysis.intents.events import EventCounts, Imagery
from bci_online.builder.checks import completed_classes
from bci_online.core.errors import BciError
from bci_online.core.signal.marker_classes import parse_class_options
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.messages import Fault, Intent, Live, Outcome, Score, Taught
from bci_online.engine.epoching import Trial
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.intents.evidence import Trigger
from bci_online.engine.parts.targets import CURSOR_SPEED, Targets, TargetTask
from bci_online.engine.playback import journal_of
from bci_online.sources.simulated_person import INFO, SFREQ, Person
from tests import made_up
from tests.made_up import changed, only, played

pytestmark = pytest.mark.slow

SELF_PACED = Scoring(self_paced=True, false_per_minute=2)


def run(source, scoring=SELF_PACED, model=None, **how):
    engine = feedback_engine(
        source.info, copy.deepcopy(model or made_up.self_paced_model()), scoring
    )
    return played(engine, source, **how)


def acting(seconds, *imagery):
    """The simulated person with no markers; each imagery is (direction, start, duration)."""
    person, like = Person(5), made_up.uneven_recording(30)
    person.is_practised = True
    for own in imagery:
        person.imagine(*own)
    rows = [INFO.channels.index(name) for name in like.channels]
    return changed(like, data=person.generate(round(seconds * SFREQ))[rows], markers=())


def test_it_fires_for_imagery_and_seldom_at_rest():
    test = made_up.uneven_recording(16, seed=1)
    result = evaluate_intents([test], made_up.self_paced_model(), false_per_minute=2)
    assert result.hit_rate >= 9 / 16
    assert result.wrong_rate <= 1 / 16
    assert result.false_per_minute <= 3
    assert 1.5 < result.delay < 2.6
    assert all(0 < intent.time < test.duration for intent in result.intents)
    # The same cues with no imagery behind them show what firing at random would earn.
    idle = changed(acting(test.duration), markers=test.markers)
    by_luck = evaluate_intents([idle], made_up.self_paced_model(), false_per_minute=2)
    assert by_luck.hit_rate <= 2 / 16


def test_neither_markers_nor_chunks_nor_a_saved_model_change_an_intent(tmp_path):
    test = made_up.uneven_recording(6, seed=2)
    messages = run(test)
    intents = only(Intent, messages)
    assert intents and len(only(Score, messages)) == 6
    loaded = made_up.saved_and_loaded(made_up.self_paced_model(), tmp_path)
    assert only(Intent, run(changed(test, markers=()), model=loaded, sizes=(7, 301))) == intents
    frames = only(Live, messages)
    assert len(frames) == pytest.approx(16 * test.duration, abs=1)
    active = np.array([frame.active for frame in frames])
    assert active.min() >= 0 and active.max() > 0.9
    since_cue = (np.arange(len(active))[:, None] / 16) - [cue.time for cue in test.markers]
    imagining = ((since_cue > 1.5) & (since_cue < 3.5)).any(axis=1)
    resting = ~((since_cue > 0) & (since_cue < 5)).any(axis=1)
    assert active[imagining].mean() > max(0.5, 2 * active[resting].mean())


def test_free_running_has_no_intents_and_active_only_with_a_rest_model():
    test, scoring = made_up.uneven_recording(2, seed=2), Scoring(free=True)
    messages = run(test, scoring)
    assert not only(Intent, messages)
    assert max(frame.active for frame in only(Live, messages)) > 0.9
    assert {frame.active for frame in only(Live, run(test, scoring, made_up.model()))} == {None}


def test_holding_fires_once_and_the_next_imagery_fires_again():
    trigger = Trigger(2.0, 0.125)
    course = [0.0] * 8 + [3.0] * 160 + [0.0] * 8 + [3.0] * 8
    fired = [index for index, value in enumerate(course) if trigger.update([value, 0]) == 0]
    assert fired == [8, 176]


def test_two_classes_that_tie_fire_nothing():
    trigger = Trigger(2.0, 0.125)
    assert {trigger.update(own) for own in [[0.0, 0.0]] * 4 + [[3.0, 3.1]] * 20} == {None}


@pytest.mark.parametrize("fault", ["flat", "loose", "gap", "jaw", "eyes closed"])
def test_a_fault_at_rest_fires_nothing(fault):
    rest = acting(24)
    data, spoilt = rest.data.copy(), slice(round(10 * SFREQ), round(18 * SFREQ))
    noise = np.random.default_rng(0).normal(size=data[:, spoilt].shape)
    if fault == "flat":
        data[5, spoilt] = 0
    elif fault == "loose":
        data[5, spoilt] += 100 * noise[0]
    elif fault == "gap":
        data[:, spoilt] = np.nan
    elif fault == "jaw":
        data[:, spoilt] += 60 * noise
    else:
        alpha = np.sin(2 * np.pi * 10 * rest.times[spoilt])
        data[:, spoilt] += 25 * np.linspace(0.5, 1, len(data))[:, None] * alpha
    intents = only(Intent, run(changed(rest, data=data), Scoring(self_paced=True)))
    assert not [intent for intent in intents if 10 <= intent.decided_time <= 21]


def test_a_lasting_obstacle_is_named():
    rest = acting(25)
    noisy = rest.data + 60 * np.random.default_rng(0).normal(size=rest.data.shape) * (
        rest.times > 4
    )
    assert "intents-blocked" in {f.code for f in only(Fault, run(changed(rest, data=noisy)))}


@pytest.mark.slow
def test_it_follows_drift_and_is_not_pulled_by_minutes_of_rest():
    cues = [Marker(200.0 + 10 * n, ("left", "right")[n % 2]) for n in range(12)]
    test = acting(325, *((cue.text, cue.time, 3.0) for cue in cues))
    gains = 1 + np.outer([0.3, -0.2, 0, 0.3, 0, -0.25, 0.1, 0], test.times / test.duration)
    tests = [changed(test, data=test.data * own, markers=tuple(cues)) for own in (1, gains)]
    model = made_up.self_paced_model()
    steady, drifting = (evaluate_intents([own], model, false_per_minute=2) for own in tests)
    assert steady.hit_rate >= 9 / 12 and drifting.hit_rate >= 7 / 12
    assert steady.false_per_minute <= 4
    assert drifting.false_per_minute <= 1.4 * steady.false_per_minute


@pytest.mark.slow
def test_over_several_calibrations_a_long_rest_keeps_to_the_rate():
    rest, rates = acting(120), []
    for seed in range(4):
        source = made_up.uneven_recording(30, seed)
        model = calibrate([source], window=made_up.WINDOW, with_rest=True)
        rates.append(len(evaluate_intents([rest], model, false_per_minute=2).intents) / 2)
    assert 1.25 <= np.mean(rates) <= 2.75


def test_a_brain_switch_needs_one_class_only():
    source = made_up.uneven_recording(30)
    one = changed(source, markers=tuple(m for m in source.markers if m.text == "770"))
    classes = completed_classes(parse_class_options("right"), {}, None, against_rest=True)
    model = calibrate([one], classes=classes, window=made_up.WINDOW, with_rest=True)
    assert (list(model.task.classes), model.rest_model.classes) == (["right", "rest"], ("right",))
    hits = [point.hit_rate for point in model.calibration.self_paced.points]
    assert hits[-1] >= hits[0] and min(hits) >= 0.6


def test_too_little_rest_and_a_model_without_rest_are_refused():
    with pytest.raises(BciError, match="too little rest"):
        calibrate([made_up.recording(12)], window=made_up.WINDOW, with_rest=True)
    with pytest.raises(BciError, match="calibrate with --self-paced"):
        feedback_engine(made_up.recording().info, made_up.model(), SELF_PACED)


def test_events_are_counted_as_defined():
    cues = [Imagery(10, "a"), Imagery(20, "b"), Imagery(30, "a")]
    intents = [(5, "a"), (12, "a"), (13, "b"), (21, "a"), (22, "b"), (34.6, "a"), (35.6, "a")]
    counts = EventCounts()
    counts.add(cues, [Imagery(*own) for own in intents], (0, 76.5), 4.0)
    assert (counts.hit_rate, counts.wrong_rate, counts.delay) == (1 / 3, 1 / 3, 2)
    assert counts.false_per_minute == pytest.approx(2)


@given(st.floats(0.65, 1), st.sampled_from(["left", "right", "up", "down"]))
def test_the_cursor_arrives_when_its_speed_says(sure, way):
    names = ["left", "right", "up", "down"]
    engine = SimpleNamespace(buffer=SimpleNamespace(latest=0.0))
    task = TargetTask(engine, Targets("cursor", 7.0), dict(zip(names, names, strict=True)))
    task.on_cue(Trial(1, 0.0, "up"))
    shares = {name: sure if name == way else (1 - sure) / 3 for name in names}
    live = Live(probabilities=shares, bar=None, trial=1)
    outcomes = []
    for frame in range(120):
        engine.buffer.latest = frame / 16
        outcomes += task.on_message(live)
    (outcome,) = outcomes
    assert (outcome.reached, outcome.result) == (way, "hit" if way == "up" else "miss")
    expected = 1 + 1 / (CURSOR_SPEED * (sure - (1 - sure) / 3))
    assert outcome.seconds == pytest.approx(expected, abs=0.07)


def test_free_timing_scores_no_trial_and_a_hidden_screen_spoils_its_target():
    test = made_up.uneven_recording(6, seed=2)
    early = changed(test, markers=tuple(m._replace(time=m.time - 0.9) for m in test.markers))
    hidden = round(SFREQ * (early.markers[2].time + 0.2))
    more = [Entry(hidden, "unseen"), Entry(hidden + 250, "seen")]
    journal = sorted([*journal_of(early), *more], key=lambda entry: entry.sample)
    scoring = Scoring(self_paced=True, false_per_minute=2, targets=Targets("intents", 5.0))
    messages = run(early, scoring, journal=journal)
    results = [own.result for own in only(Outcome, messages)]
    assert not only(Score, messages)
    assert len(results) == 6 and results[2] == "invalid" and results.count("hit") >= 3
    intents = only(Intent, messages)
    for own in only(Outcome, messages):
        in_time = (i.predicted for i in intents if 1 <= i.decided_time - own.cue_time <= 5)
        assert own.result == "invalid" or own.reached == next(in_time, None)


def test_teaching_moves_the_decoder_and_the_rest_model():
    test, model = acting(20, ("left", 8, 6)), copy.deepcopy(made_up.self_paced_model())
    before = model.rest_model.discriminant.shifts.copy()
    journal = [Entry(round(15 * SFREQ), "teach", 8.5, "left", 14.0)]
    messages = played(feedback_engine(test.info, model, SELF_PACED), test, journal=journal)
    (taught,) = only(Taught, messages)
    assert (taught.trials, taught.windows) == (2, pytest.approx(32, abs=1))
    assert model.decoder.fitted.recent_labels == [0, 0]
    moved = (model.rest_model.discriminant.shifts != before).any(axis=1)
    assert moved.tolist() == [True, False]
