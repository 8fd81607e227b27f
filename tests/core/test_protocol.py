import pytest

from bci_online.core.errors import BciError
from bci_online.core.plans.protocol import load_protocol, shipped_protocols

OWN = """# Ünïcode
classes = ["fäuste", "füße"]
trials_per_run = 10
cue_at = 2
cue_duration = 1
imagery_duration = 4
feedback = "none"
"""


def loaded(folder, text, encoding="utf-8"):
    (folder / "own.toml").write_bytes(text.encode(encoding))
    return load_protocol(folder / "own.toml")


@pytest.mark.parametrize("name", shipped_protocols())
def test_shipped_protocols_load_by_name(name):
    assert load_protocol(name).name == name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_files_as_people_save_them(tmp_path, encoding):
    untidy = OWN.replace("\n", "\r\n\r\n").replace("cue_at", " Cue_At").replace("none", "None")
    assert loaded(tmp_path, untidy, encoding) == loaded(tmp_path, OWN)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("cue_at", "que_at", "unknown key 'que_at'; write 'cue_at'"),
        ("cue_at = 2", "", "cue_at"),
        ("cue_at = 2", "cue_at = nan", "cue_at"),
        ("cue_at = 2", "cue_at = 2,5", "line 4"),
        ("= 10", "= 11", "multiple of 2"),
        ("cue_duration = 1", "cue_duration = 5", "cue_duration"),
        ('"none"', '"bar"', "feedback_duration"),
        ("# Ü", "version = 2\n# Ü", "version 2"),
        ("füße", "fäuste", "different names"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, named):
    with pytest.raises(BciError, match=named):
        loaded(tmp_path, OWN.replace(old, new))


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(BciError, match="paper-feedback"):
        load_protocol("nothing")


@pytest.mark.parametrize(
    "classes",
    [
        'classes = ["left=mi,2,*", "right"]',
        'classes = {left = "mi,2,*", right = 770}',
        'markers = {left = ["mi,2,*"]}',
    ],
)
def test_a_protocol_can_name_any_marker(tmp_path, classes):
    timing = "trials_per_run=2\ncue_at=1\ncue_duration=1\nimagery_duration=2\nfeedback='none'\n"
    (tmp_path / "own.toml").write_text(timing + classes, "utf-8")
    protocol = load_protocol(tmp_path / "own.toml")
    assert protocol.class_markers == {"left": ("glob:mi,2,*",), "right": ("770",)}
