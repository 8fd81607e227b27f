"""g.Recorder's files, built to what other programs' readers expect of them."""

import numpy as np
import pytest

from bci_online import BciError, read_recording

h5py = pytest.importorskip("h5py")
SAMPLES = np.random.default_rng(0).normal(0, 10, (600, 2)).astype(np.float32)
TASK = (
    '<?xml version="1.0" encoding="utf-8"?><AcquisitionTaskDescription><ChannelProperties>'
    "<ChannelProperties><ChannelName>C3</ChannelName></ChannelProperties>"
    "<ChannelProperties><ChannelName /></ChannelProperties></ChannelProperties>"
    "<SamplingFrequency>256</SamplingFrequency></AcquisitionTaskDescription>"
)
INPUTS = "".join(
    f"<AsynchronSignalDescription><Name>{name}</Name><ID>{number}</ID>"
    f"<IsCombinedSignal>{is_code}</IsCombinedSignal></AsynchronSignalDescription>"
    for name, number, is_code in (("Trigger 1", 5, "false"), ("Port", 9, "true"))
)


def write(path, **samples):
    with h5py.File(path, "w") as file:
        file.create_dataset("RawData/Samples", **samples)
        file["RawData/AcquisitionTaskDescription"] = np.array([TASK.encode()])
        file["AsynchronData/AsynchronSignalTypes"] = [f"<Array>{INPUTS}</Array>"]
        for name, values in {
            "Time": (257, 300, 513),
            "TypeID": (5, 5, 9),
            "Value": (1, 0, 3),
        }.items():
            file[f"AsynchronData/{name}"] = np.array(values)[:, None]
    return path


def test_samples_names_and_events(tmp_path):
    recording = read_recording(write(tmp_path / "run.hdf5", data=SAMPLES))
    assert (recording.sfreq, recording.channels) == (256, ("C3", "Ch2"))
    assert recording.markers == ((1, "Trigger 1"), (2, "Port/3")) and recording.info.unit_known
    np.testing.assert_array_equal(recording.data, SAMPLES.T)


def test_samples_that_are_only_claimed(tmp_path):
    with pytest.raises(BciError, match="would unpack to"):
        read_recording(write(tmp_path / "run.hdf5", shape=(10**9, 2), dtype="f4", chunks=True))


def test_another_programs_file(tmp_path):
    h5py.File(tmp_path / "run.hdf5", "w").close()
    with pytest.raises(BciError, match="export the recording as EDF"):
        read_recording(tmp_path / "run.hdf5")
