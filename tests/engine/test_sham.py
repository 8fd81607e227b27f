import copy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.rules import RULES
from bci_online.core.wire.messages import Live, Score
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.sham import ShamSource, replayed_trials, trials_at_rate
from tests import made_up
from tests.web.scripted import score


@given(st.floats(0, 1), st.integers(1, 130), st.integers(2, 5), st.integers(0, 99))
def test_the_hit_rate_is_met_whatever_the_cues_and_the_true_scores(rate, n_trials, n_classes, seed):
    classes = list("abcde"[:n_classes])
    source = ShamSource(trials_at_rate(rate, n_trials, n_classes, seed), classes, seed)
    labels = np.random.default_rng(seed).choice(classes, n_trials).tolist()
    shown = [source.instead_of(score(n, "a"), label) for n, label in enumerate(labels, 1)]
    hits = sum(own.predicted == label for own, label in zip(shown, labels, strict=True))
    assert hits == round(rate * n_trials)
    assert source.instead_of(score(1, "b", confidence=1), labels[0]) == shown[0]
    assert source.instead_of(score(1, None, valid=False), labels[0]).predicted is None


def test_a_replay_keeps_the_hits_and_the_bars_course_under_other_cues():
    donor = score(1, label="right", probabilities={"left": 0.1, "right": 0.9})
    frames = [Live(trial=1, probabilities={"left": p, "right": 1 - p}, bar=0) for p in (0.6, 0.3)]
    source = ShamSource(replayed_trials([donor], frames), ["left", "right"], 0)
    bars = [source.instead_of(true, "left").bar for true in (*frames, frames[0], donor)]
    assert bars == pytest.approx([0.2, -0.4, -0.4, -0.8])


def test_made_up_frames_move_smoothly_towards_the_outcome():
    source, ends, steps = ShamSource(trials_at_rate(0.7, 100, 2, 0), ["a", "b"], 0), [], []
    for trial in range(1, 101):
        frame = Live(trial=trial, probabilities={}, bar=None)
        bars = [source.instead_of(frame, "b").bar for _ in range(64)]
        steps.append(np.abs(np.diff([0, *bars])).mean())
        ends.append((bars[-1], source.instead_of(score(trial), "b").bar))
    assert 0.02 < np.mean(steps) < 0.06  # The simulated person's true bar moves by 0.035 a frame.
    assert np.corrcoef(np.transpose(ends))[0, 1] > 0.7


@pytest.mark.parametrize(("rules", "sign"), [(1, 1), (2, -1)])
def test_bar_is_negative_for_the_class_that_points_left(rules, sign):
    source, scoring = made_up.recording(4), Scoring(directions={"left": "right", "right": "left"})
    engine = feedback_engine(
        source.info, copy.deepcopy(made_up.model()), scoring, rules=RULES[rules]
    )
    scores = made_up.only(Score, made_up.played(engine, source))
    expected = [sign * (s.probabilities["right"] - s.probabilities["left"]) for s in scores]
    assert [s.bar for s in scores] == pytest.approx(expected)
    assert len(scores) == 4
