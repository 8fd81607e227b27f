import shlex

import pytest

from bci_online.core.errors import OptionError
from bci_online.core.signal.marker_classes import (
    Matcher,
    canonical_marker,
    class_of_marker,
    class_option,
    directions,
    is_timing_code,
    marker_text,
    parse_class_options,
    parse_classes,
)


@pytest.mark.parametrize(
    "spelling", ["769", "769.000", "OVTK_GDF_Left", "LEFT", "left hand", "S769"]
)
def test_spellings_of_left(spelling):
    assert canonical_marker(spelling) == "769"


def test_marker_text():
    values = (1.0, b"2\x00", " T1 ", 1.5, "nan", "1_0", b"\xff")
    assert [marker_text(value) for value in values] == [
        "1",
        "2",
        "T1",
        "1.5",
        "nan",
        "1_0",
        "\ufffd",
    ]


def test_classes():
    classes = parse_classes("grasp=T1|Stimulus/S  1, right")
    assert class_of_marker(classes) == {"t1": "grasp", "1": "grasp", "770": "right"}
    assert directions(classes) == {"grasp": "left", "right": "right"}


@pytest.mark.parametrize("text", ["left", "left=,right=770", "a=769,b=left"])
def test_classes_that_cannot_be_told_apart(text):
    with pytest.raises(OptionError):
        parse_classes(text)


@pytest.mark.parametrize(
    "marker",
    [
        *("OVTK_GDF_Incorrect", "OVTK_GDF_Correct", "OVTK_GDF_End_Of_Session", "898", "33282"),
        *("OVTK_GDF_Eye_Blink", "OVTK_GDF_Artifact_EOG_Large", "BAD_gap", "New Segment/"),
        *("boundary", "/muse/elements/blink", "trial start"),
    ],
)
def test_what_is_never_proposed_as_a_cue(marker):
    assert is_timing_code(marker)


def test_what_may_be_a_cue():
    cues = ("OVTK_GDF_Tongue", "OVTK_GDF_Up", "OVTK_GDF_class5", "OVTK_GDF_Left_Hand_Movement")
    assert not any(map(is_timing_code, (*cues, "33025", "T1", "3", "/Marker/1", "grasp")))


@pytest.mark.parametrize("marker", ["769", "S  1", "it's", '{"side": "l"}', "a&b $HOME 5%"])
def test_the_proposed_option_needs_no_posix_shell_and_finds_its_marker(marker):
    option = class_option("left", marker)
    assert not option.startswith("--class '") and option.count('"') in (0, 2)
    classes = parse_class_options("right", shlex.split(option)[1:])
    assert Matcher(classes).class_of(marker) == "left"
