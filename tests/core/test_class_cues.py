"""A protocol's language, texts, pictures, sounds and directions."""

import pytest

from bci_online.builder.presentation import presentation
from bci_online.core.errors import BciError
from bci_online.core.plans import screen_texts
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.signal.marker_classes import classes_named, directions
from tests.cue_files import PICTURE, TIMING, protocol_with


def test_every_language_has_every_text():
    for texts in (*screen_texts._TEXTS.values(), *screen_texts._CLASS_TEXTS.values()):
        assert len(texts) == len(screen_texts.LANGUAGES)
    for language in screen_texts.LANGUAGES:
        texts = screen_texts.screen_texts(language)
        assert "{seconds}" in texts["break_detail"]
        assert texts["rest"] in texts["instruction"]


def test_own_texts_go_before_those_of_the_language(tmp_path):
    protocol = protocol_with(
        tmp_path,
        'language = "de-CH"\nclasses = ["left", "rest", "grasp"]\n'
        'texts.welcome = "Grüezi"\ncues.grasp = { text = "<b>", picture = "a.svg" }',
    )
    shown = presentation(protocol, protocol.class_markers)
    texts, classes = shown.wording.texts, shown.wording.classes
    assert (texts["welcome"], texts["finished"]) == ("Grüezi", "Fertig")
    assert [own.text for own in classes.values()] == ["linke Hand", "entspannen", "<b>"]
    assert shown.files[classes["grasp"].picture].data == PICTURE
    with pytest.raises(BciError, match="texts of its own"):
        protocol.in_language("fr")


def test_rest_has_no_arrow_and_a_given_direction_is_kept_free():
    classes = classes_named(["rest", "grasp", "left"])
    assert directions(classes) == {"rest": "none", "grasp": "right", "left": "left"}
    given = directions(classes, {"grasp": "left", "rest": "down"})
    assert given == {"rest": "down", "grasp": "left", "left": "right"}


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ('cues.left.picture = "../outside.svg"', "outside"),
        ("cues.left.picture = '..\\outside.svg'", "outside"),
        ("cues.left.picture = '{outside}'", "outside"),
        ('cues.left.picture = "link.svg"', "outside"),
        ('cues.left.picture = "absent.png"', "is not in"),
        ('cues.left.picture = "own.toml"', "is not a PNG"),
        ('cues.left.sound = "a.svg"', "is not a WAV"),
        ('folder = "/"', "unknown key 'folder'"),
        ('cues.lefft.text = "x"', "write 'left'"),
        ('cues.left.txt = "x"', "unknown field txt"),
        ('texts.welcom = "x"', "write 'welcome'"),
        ('language = "german"', "language must be"),
        ('cues.left.direction = "up"\ncues.right.direction = "up"', "same direction"),
        ('kind = "baseline"\nclasses = ["a", "b"]', "its own classes"),
    ],
)
def test_a_mistake_is_named(tmp_path, line, error):
    (outside := tmp_path / "outside.svg").write_bytes(PICTURE)
    (folder := tmp_path / "own").mkdir()
    (folder / "link.svg").symlink_to(outside)
    with pytest.raises(BciError, match=error):
        protocol_with(folder, line.format(outside=outside))


def test_a_baselines_period_may_outlast_any_window(tmp_path):
    timing = TIMING.replace("imagery_duration = 2", "imagery_duration = 120")
    (tmp_path / "long.toml").write_text(timing + 'kind = "baseline"')
    protocol = load_protocol(tmp_path / "long.toml")
    assert (protocol.rest_window, protocol.calibration_window) == ((1, 120), (1, 30))
