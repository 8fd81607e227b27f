"""Whatever a device puts into the EEG during a blank, no decision or learning follows from it."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Intent, Live, Score
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.playback import journal_of
from tests import made_up
from tests.made_up import only, played


@pytest.mark.slow
def test_scores_frames_and_intents_are_the_same_whatever_the_blank_holds():
    clean, model = made_up.uneven_recording(4, seed=2), made_up.self_paced_model()
    first = round(clean.markers[1].time * clean.sfreq)
    span = slice(first, first + round(4 * clean.sfreq))
    blank = Entry(first, "blank", 10.0, "FES", 14.0)
    journal = sorted([*journal_of(clean), blank], key=lambda entry: entry.sample)
    pulsed = replace(clean, data=clean.data.copy())
    pulsed.data[:3, span] += 200 * np.sin(np.arange(span.stop - span.start) / 3)

    def messages(recording):
        engine = feedback_engine(recording.info, copy.deepcopy(model), Scoring(self_paced=True))
        return played(engine, recording, journal=journal)

    found = messages(pulsed)
    assert found == messages(clean)
    assert [score.valid for score in only(Score, found)] == [True, False, True, True]
    start = clean.markers[1].time
    assert not [own for own in only(Intent, found) if start < own.decided_time < start + 5.4]
    assert sum(not frame.valid for frame in only(Live, found)) >= 16 * 5
