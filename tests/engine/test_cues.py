"""Which markers start a trial, and what is said about the others."""

import pytest

from bci_online.core.rules import RULES
from bci_online.core.signal.marker_classes import (
    DEFAULT_CLASSES,
    parse_class_options,
    parse_classes,
)
from bci_online.core.signal.recording import Entry, Marker, SignalInfo
from bci_online.core.wire.messages import Fault
from bci_online.engine.markers_to_cues import Cues
from bci_online.engine.model import Task
from bci_online.engine.parts.collect import collecting_engine
from bci_online.engine.playback import play
from tests.made_up import changed, only, recording

INFO = SignalInfo("amp", 128.0, ("C3", "C4"), ("eeg", "eeg"))


def marked(markers, classes=DEFAULT_CLASSES, window=(0.2, 1.7), rules=2):
    """Return the labels of the trials, and the faults."""
    engine = collecting_engine(INFO, Task(INFO.sfreq, INFO.channels, classes, window), RULES[rules])
    said = [m for time, text in markers for m in engine.take(Entry(0, "marker", time, text))]
    assert engine.n_cues == len(engine.epocher.waiting)
    return [trial.label for trial in engine.epocher.waiting], only(Fault, said)


def spaced(texts, seconds=2.0):
    return [(seconds * index, text) for index, text in enumerate(texts)]


@pytest.mark.parametrize("delays", [(0, 0.008), (0.008, 0), [n / 60 for n in range(75)]])
def test_a_repeated_cue_counts_once(delays):
    cues = spaced(["769", "left", "770"] * 2)
    markers = [(time + delay, text) for time, text in cues for delay in delays]
    labels, faults = marked(markers)
    assert labels == ["left", "left", "right"] * 2
    assert [fault.code for fault in faults] == ["doubled-cues"]
    labels, faults = marked(markers, rules=1)
    assert (len(labels), faults) == (len(markers), [])


def test_any_marker_can_be_named():
    classes = parse_class_options(None, ["a=mi,2,0|x=1", 'b={"n": *, "cue": ["?"]}', "b=7"])
    texts = ["mi,2,0|x=1", '{"n": 12, "CUE": ["r"]}', '{"n": 13, "cue": ["rr"]}', "7.0", "mi,2,0"]
    assert marked(spaced(texts), classes) == (["a", "b", "b"], [])


def test_stars_in_classes_are_text():
    assert marked(spaced(["a*", "ab", "?", "x"]), parse_classes("l=a*,r=?"))[0] == ["l", "r"]


def test_a_marker_that_fits_two_classes_is_no_cue():
    classes = parse_class_options(None, ["left=*left*", "right=*right*", "right=not left"])
    labels, (fault,) = marked(spaced(["go left", "left after right", "not left"]), classes)
    assert labels == ["left", "right"]
    assert "'left after right' fits both" in fault.message


def test_markers_that_match_no_class_are_quoted_early_and_once():
    (fault,) = marked(spaced(["mi,1", "mi,2", "mi,1"]))[1]
    assert "'mi,1', 'mi,2'" in fault.message
    assert "--class left=mi,1" in fault.message
    assert len(marked(spaced(map(str, range(99))))[1]) == 1
    assert not marked(spaced(["32766", "276", "277", "start", "768", "786", "785", "769"]))[1]


def test_a_class_that_is_never_cued_is_named():
    (fault,) = marked(spaced(["left", "rigth"] * 10))[1]
    assert "--class right=rigth" in fault.message


def test_a_file_is_judged_as_a_whole():
    source = recording(14, 2)
    early = tuple(Marker(0.0, f"setting {n}") for n in range(9))
    task = Task(source.sfreq, source.channels, DEFAULT_CLASSES, (0.5, 3.0))
    messages = play(collecting_engine(source.info, task), changed(source, markers=early))
    assert [fault.code for fault in only(Fault, messages)] == ["unmatched-markers"]
    whole = changed(source, markers=early + source.markers)
    assert not only(Fault, play(collecting_engine(source.info, task), whole))


def test_cues_closer_than_the_window_get_a_proposal_that_fits():
    cues = spaced(["769", "770"] * 3, 1.5)
    (fault,) = marked(cues, window=(0.5, 4.0))[1]
    assert "--window 0.5:1.5" in fault.message
    assert not marked(cues, window=(0.5, 1.5))[1]


def oddities(texts):
    cues = Cues(Task(INFO.sfreq, INFO.channels, DEFAULT_CLASSES, (0.2, 1.7)), RULES[3])
    for time, text in spaced(texts):
        cues.starts_trial(time, text)
    return [fault.code for fault in cues.oddities()]


def test_a_count_of_cues_that_is_a_multiple_of_another_markers_is_named():
    hands = ["769", "770", "770", "769"] * 2
    assert oddities([text for hand in hands for text in ("768", hand, hand, hand)]) == [
        "multiplied-cues"
    ]
    assert not oddities([text for hand in hands for text in ("768", hand)])
    assert not oddities(["769", "770", "771"] * 8)


def test_classes_far_from_balanced_are_named():
    assert oddities(["769", "770", "769"] * 12) == ["unbalanced-classes"]
    assert not oddities(["769", "770"] * 12 + ["769"] * 5)
