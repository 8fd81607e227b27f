import numpy as np
import pytest

from bci_online.core.errors import DataError, FileError, OptionError
from bci_online.formats.recordings import SUFFIXES, read_recording
from tests.formats.gdf_files import gdf_bytes

PORT = np.repeat([0, 1, 0, 2], 25)
UNNAMED = gdf_bytes({"": np.arange(100), " ": PORT}, unit=b"mV")


def test_names_scale_and_trigger_channel(read_bytes):
    recording = read_bytes(UNNAMED, channel_names=["C3", "port"], scale=0.5, trigger_channel="PORT")
    assert (recording.channels, recording.info.kinds) == (("C3", "port"), ("eeg", "trigger"))
    np.testing.assert_array_equal(recording.data, [np.arange(100) / 2, PORT])
    assert recording.markers == ((0.1, "1"), (0.3, "2"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale": 0}, "--scale is 0"),
        ({"scale": float("nan")}, "--scale is nan"),
        ({"trigger_channel": "STI"}, "has Ch1, Ch2"),
        ({"channel_names": ["C3"]}, "1 names"),
    ],
)
def test_bad_options(read_bytes, options, cause):
    with pytest.raises(OptionError, match=cause):
        read_bytes(UNNAMED, **options)


@pytest.mark.parametrize("suffix", [*SUFFIXES, ".txt"])
@pytest.mark.parametrize("content", [b"", b"no recording\n" * 200], ids=["empty", "text"])
def test_foreign_files(read_bytes, suffix, content):
    with pytest.raises((FileError, DataError), match=f"run{suffix}"):
        read_bytes(content, f"run{suffix}")


def test_a_missing_file(tmp_path):
    with pytest.raises(FileError, match="does not exist"):
        read_recording(tmp_path / "run.gdf")


def test_a_counter_called_event_gives_no_markers(read_bytes):
    recording = read_bytes(gdf_bytes({"C3": np.arange(999), "Event": np.arange(999)}))
    assert not recording.markers and "too often" in recording.notes[0]


def test_limits(read_bytes):
    with pytest.raises(DataError, match="50000 Hz"):
        read_bytes(gdf_bytes({"C3": PORT}, sfreq=50_000))
    with pytest.raises(DataError, match="markers in one second"):
        read_bytes(gdf_bytes({"C3": PORT}, events=[(1, 1)] * 5001))
