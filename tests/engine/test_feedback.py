import copy

import numpy as np
import pytest

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.core.errors import OptionError
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.messages import Compare, Live, Reject, Score, Update
from bci_online.decoders.awssp import Awssp
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.engine.playback import journal_of
from tests import made_up
from tests.made_up import changed, only, played, recording, table

SOURCE = recording(20, 2)


def run(source=SOURCE, compared=(), extra=(), sizes=(10**9,), **scoring):
    engine = feedback_engine(
        source.info, copy.deepcopy(made_up.model()), Scoring(**scoring), compared
    )
    journal = sorted([*journal_of(source), *extra], key=lambda entry: entry.sample)
    return played(engine, source, sizes, journal)


def after_cue(trial, seconds):
    return round((SOURCE.markers[trial].time + seconds) * SOURCE.sfreq)


def as_if_uncued(trial):
    return table(run(changed(SOURCE, markers=SOURCE.markers[:trial] + SOURCE.markers[trial + 1 :])))


def test_the_score_is_out_before_the_decoder_learns():
    model = copy.deepcopy(made_up.model())
    engine = feedback_engine(SOURCE.info, model, Scoring())
    list(engine.take(Entry(0, "marker", *SOURCE.markers[0])))
    last = after_cue(0, made_up.WINDOW[1])
    assert not list(engine.feed(SOURCE.data[:, : last - 1], SOURCE.times[: last - 1]))
    messages = engine.feed(SOURCE.data[:, last - 1 : last], SOURCE.times[last - 1 : last])
    assert isinstance(next(messages), Score)
    assert not model.decoder.fitted.recent
    list(messages)
    assert len(model.decoder.fitted.recent) == 1


def test_confidence_and_bar_follow_from_the_probabilities():
    for score in only(Score, run(threshold=0.9)):
        left, right = score.probabilities["left"], score.probabilities["right"]
        assert score.bar == pytest.approx(right - left)
        assert score.confidence == pytest.approx(abs(score.bar))
        assert score.predicted == ("left" if score.bar < 0 else "right")
        assert score.unsure == (score.confidence < 0.9)


@pytest.mark.parametrize("when", ["at once", "as the next window ends"])
def test_rejecting_a_trial_undoes_its_update(when):
    trial = only(Update, run())[0].trial - 1
    at = after_cue(trial, 3.5) if when == "at once" else after_cue(trial + 1, made_up.WINDOW[1]) - 3
    messages = run(extra=[Entry(at, "reject")] * 2)
    assert [reject.trial for reject in only(Reject, messages)] == [trial + 1]
    np.testing.assert_array_equal(np.delete(table(messages), trial, axis=0), as_if_uncued(trial))


@pytest.mark.parametrize("how", ["muscle", "marker"])
def test_an_artifact_is_scored_and_marked_but_not_learnt(how):
    data, markers = SOURCE.data.copy(), SOURCE.markers
    if how == "muscle":
        data[0, after_cue(4, 1) : after_cue(4, 1.3)] += np.random.default_rng(0).normal(0, 80, 75)
    else:
        markers = tuple(sorted([*markers, Marker(markers[4].time - 1, "1023")]))
    messages = run(changed(SOURCE, data=data, markers=markers))
    assert [(s.trial, s.valid) for s in only(Score, messages) if s.artifact] == [(5, True)]
    np.testing.assert_array_equal(np.delete(table(messages), 4, axis=0), as_if_uncued(4))


@pytest.mark.parametrize("step", ["_classify", "learn"])
def test_a_decoder_that_fails_costs_one_trial(step, monkeypatch):
    expected, calls = as_if_uncued(4), iter(range(100))
    original = getattr(Awssp, step)

    def failing_once(*arguments, **options):
        result = original(*arguments, **options)
        if next(calls) == 4:
            raise np.linalg.LinAlgError("singular")
        return result

    monkeypatch.setattr(Awssp, step, failing_once)
    messages = run()
    assert only(Score, messages)[4].valid == (step == "learn")
    np.testing.assert_array_equal(np.delete(table(messages), 4, axis=0), expected)


def test_cues_during_a_pause_get_invalid_scores():
    messages = run(extra=[Entry(after_cue(2, 1), "pause"), Entry(after_cue(4, 1), "resume")])
    assert sorted(s.trial for s in only(Score, messages) if not s.valid) == [4, 5]
    assert len(only(Score, messages)) == 20


def test_hidden_classes_are_learnt_without_supervision():
    hidden = changed(SOURCE, markers=tuple(Marker(marker.time, "783") for marker in SOURCE.markers))
    assert all(score.label is None for score in only(Score, run(hidden)))
    np.testing.assert_array_equal(table(run(hidden)), table(run(adapt="unsupervised")))


def test_other_markers_can_stand_for_the_models_classes():
    texts = {"769": "T1", "770": "T2"}
    renamed = changed(SOURCE, markers=tuple(Marker(m.time, texts[m.text]) for m in SOURCE.markers))
    assert run(renamed, classes=parse_classes("right=T2,left=T1")) == run()
    with pytest.raises(OptionError, match="left, right, not a, b"):
        run(classes=parse_classes("a=1,b=2"))


def test_compared_follow_the_main_score_and_leave_it_alone():
    short = calibrate([recording(60)], window=(0.5, 2.0), channels=["C3", "C4"])
    compared = [
        ComparedDecoder("static", copy.deepcopy(made_up.model()), "off"),
        ComparedDecoder("short", short, "off"),
    ]
    messages = run(compared=compared, sizes=(5,))
    assert only(Score, messages) == only(Score, run())
    order = [(m.trial, m.topic != "score") for m in messages if isinstance(m, Score)]
    assert order == sorted(order)
    static = [list(m.probabilities.values()) for m in only(Compare, messages) if m.name == "static"]
    np.testing.assert_array_equal(static, table(run(adapt="off")))
    assert len(only(Compare, messages)) == 40


@pytest.mark.slow
def test_live_frames_lean_to_the_cued_side_whatever_the_chunks():
    messages = run(live=True)
    assert run(live=True, sizes=(7, 300)) == messages
    last = {frame.trial: frame.bar for frame in only(Live, messages)}
    sides = [(last[s.trial] < 0) == (s.label == "left") for s in only(Score, messages)]
    assert np.mean(sides) > 0.7


def test_free_running_needs_no_cues_and_rests_on_missing_values():
    data = SOURCE.data[:, :5000].copy()
    data[:, 3000:] = np.nan
    frames = only(Live, run(changed(SOURCE, data=data, markers=()), free=True))
    assert len(frames) == 20 * 16
    assert {frame.trial for frame in frames} == {None}
    assert max(frame.confidence for frame in frames) > 0.3
    assert frames[-1].confidence < 1e-6


def test_an_early_decision_is_the_trials_only_score():
    messages = run(early=0.7)
    scores = only(Score, messages)
    assert [score.trial for score in scores] == list(range(1, 21))
    early = [score for score in scores if score.early]
    assert 0 < len(early) < 20
    assert all(s.confidence >= 0.7 and 2 <= s.decided_time - s.cue_time < 3 for s in early)
    assert only(Update, messages) == only(Update, run())
