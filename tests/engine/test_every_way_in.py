"""Early scores, `teach` and a start without a calibration are guarded as trials are."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from bci_online import evaluate
from bci_online.analysis.calibration.fitting import calibrate
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Score, Taught
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.playback import journal_of
from tests import made_up
from tests.made_up import changed, only, played, table

SOURCE = made_up.recording(6, seed=3)
CUES = [marker for marker in SOURCE.markers if marker.text in ("769", "770")]
NAMES = {"769": "left", "770": "right"}


def at(time):
    return round(time * SOURCE.sfreq)


def run(source=SOURCE, more=(), without=(), **scoring):
    engine = feedback_engine(
        source.info, copy.deepcopy(made_up.model("riemann")), Scoring(**scoring)
    )
    kept = [entry for entry in journal_of(source) if entry.time not in without]
    return played(engine, source, journal=sorted([*kept, *more], key=lambda entry: entry.sample))


def teach(cue, now=3.3, label=None):
    return Entry(at(cue.time + now), "teach", cue.time, label or NAMES[cue.text], cue.time + 3.2)


def spoilt(cue, value):
    data = SOURCE.data.copy()
    data[:, at(cue.time + 0.9) : at(cue.time + 1.1)] += (
        value * np.linspace(-1, 1, len(data))[:, None]
    )
    return changed(SOURCE, data=data)


@pytest.mark.parametrize("value", [np.nan, 3000.0])
def test_a_spoilt_window_is_neither_scored_early_nor_taught(value):
    source = spoilt(CUES[1], value)
    scores = only(Score, run(source, early=0.0))
    assert [score.early for score in scores] == [True, False, True, True, True, True]
    assert scores[1].artifact if np.isfinite(value) else not scores[1].valid
    taught = only(Taught, run(source, [teach(CUES[1]), teach(CUES[2])]))
    assert [own.trials for own in taught] == [0, 1]


def test_a_trial_that_is_rejected_after_a_teach_is_unlearnt():
    more = [teach(CUES[0], 8.8), Entry(at(CUES[1].time + 3.5), "reject")]
    rejected = table(run(more=more))[2:]
    np.testing.assert_allclose(rejected, table(run(more=more[:1], without=[CUES[1].time]))[1:])
    assert np.abs(rejected - table(run(more=more[:1]))[2:]).max() > 1e-4


def test_a_teach_can_be_taken_back():
    wrong = teach(CUES[0], label="left" if CUES[0].text == "770" else "right")
    back = Entry(wrong.sample + 1, "reject", text="taught")
    np.testing.assert_allclose(table(run(more=[wrong, back])), table(run()))
    assert np.abs(table(run(more=[wrong])) - table(run())).max() > 1e-4


def test_a_session_that_was_only_taught_can_be_evaluated():
    params = {"ddw_trials": 4, "ddw_threshold": 1}
    model = calibrate([made_up.recording(12)], params=params, window=made_up.WINDOW)
    result = evaluate(replace(SOURCE, markers=(), journal=tuple(map(teach, CUES))), model)
    assert result.updates and not result.trials and result.accuracy is None


def test_a_decision_with_no_confidence_does_not_count_but_is_learnt_from():
    unplaced = changed(made_up.recording(24), info={"channels": tuple(f"E{n}" for n in range(8))})
    result = evaluate(unplaced, None, window=made_up.WINDOW)
    first = result.trials[0]
    assert (first.valid, first.predicted) == (False, None) and "nothing to go by" in first.reason
    assert all(score.confidence > 0 for score in result.counted) and len(result.counted) >= 18
