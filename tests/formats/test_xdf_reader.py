import struct

import numpy as np
import pytest

from bci_online.core.errors import FileError, OptionError
from tests.formats.xdf_files import channels, chunk, stream

STAMPS = 100 + np.arange(50) / 100 + np.random.default_rng(0).normal(0, 0.004, 50)
VALUES = np.arange(100.0).reshape(50, 2)


EEG = stream(1, "amp", "EEG", 100, STAMPS, VALUES, channels("C3", "C4", unit="millivolts"))


def test_real_stamps_and_all_marker_streams_on_one_clock(read_bytes):
    others = (
        stream(2, "motion", "Mocap", 100, STAMPS, np.ones((50, 9))),
        stream(3, "cues", "Markers", 0, [0.3], [["1.000000"]], offset=100),
        stream(4, "codes", "", 0, [100.1], [[769]]),
        stream(5, "one-hot", "annotations", 0, [100.2], [[0, -1]], channels("left", "right")),
        stream(6, "port", "Trigger", 10, [100.3, 100.4, 100.5], [[0], [5], [5]]),
    )
    recording = read_bytes(b"XDF:" + b"".join(others) + EEG, "run.xdf")
    assert (recording.channels, recording.info.unit_known) == (("C3", "C4"), True)
    np.testing.assert_array_equal(recording.data, VALUES.T * 1000)
    np.testing.assert_array_equal(recording.stamps, STAMPS)
    assert recording.markers == ((100.1, "769"), (100.2, "right"), (100.3, "1"), (100.4, "5"))
    assert recording.notes == ("The EEG is stream 'amp'; left out: motion.",)


def test_the_neuroscan_connector(read_bytes):
    desc = "<settings><Resolusion>0.5</Resolusion></settings>"
    content = stream(1, "Neuroscan", "EEG", 100, STAMPS[:3], [[8, 0], [6, 2], [4, 0]], desc)
    recording = read_bytes(b"XDF:" + content, "run.xdf")
    assert recording.data[0].tolist() == [4, 3, 2] and recording.events == {"2": 1}


def test_a_lossy_stream_is_reported_and_not_stretched(read_bytes):
    stamps = np.arange(2000)[np.arange(2000) % 4 != 1] / 100 + 1
    recording = read_bytes(b"XDF:" + stream(1, "a", "EEG", 100, stamps, [[1]] * 1500), "run.xdf")
    np.testing.assert_array_equal(recording.stamps, stamps)
    assert "lossy: it delivered 75.0 Hz for a declared 100 Hz" in recording.notes[0]


@pytest.mark.parametrize("tail", [EEG[:1], EEG[:30], bytes(40)])
def test_a_killed_recorder_costs_only_its_last_chunk(read_bytes, tail):
    recording = read_bytes(b"XDF:" + EEG + tail, "run.xdf")
    assert recording.data.shape == (2, 50) and "cut short" in recording.notes[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"RIFF", "not an XDF"),
        (b"XDF:", "empty"),
        (b"XDF:" + stream(1, "cues", "Markers", 0, [1], [["a"]]), "only cues"),
        (b"XDF:" + EEG + chunk(3, 1, struct.pack("<BQ", 8, 2**40)), "does not hold what it claims"),
        (b"XDF:" + EEG + b"junk" + EEG, "no chunk begins"),
    ],
    ids=["foreign", "empty", "markers only", "huge claim", "junk"],
)
def test_refusals(read_bytes, content, cause):
    with pytest.raises(FileError, match=cause):
        read_bytes(content, "run.xdf")


def test_streams_are_chosen_by_name_or_number(read_bytes):
    content = b"XDF:" + EEG + stream(2, "amp", "EEG", 100, STAMPS, -VALUES, channels("O1", "O2"))
    content += stream(3, "cues", "Markers", 0, [100.1], [["left"]])
    content += stream(4, "keys", "Markers", 0, [100.2], [["right"]])
    assert "amp (EEG, number 2). Choose another" in read_bytes(content, "run.xdf").notes[0]
    chosen = read_bytes(content, "run.xdf", stream="2", markers="keys")
    assert (chosen.channels, chosen.events) == (("O1", "O2"), {"right": 1})
    with pytest.raises(OptionError, match=r"--stream is 'x'.*cues, keys"):
        read_bytes(content, "run.xdf", stream="x")
    with pytest.raises(OptionError, match="--trigger-channel"):
        read_bytes(content, "run.xdf", markers="2")
