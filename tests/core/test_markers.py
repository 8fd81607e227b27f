import pytest

from bci_online.core.errors import OptionError
from bci_online.core.signal.marker_classes import (
    canonical_marker,
    class_of_marker,
    directions,
    marker_text,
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
