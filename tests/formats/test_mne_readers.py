import struct
import sys

import mne
import numpy as np
import pytest

from bci_online.core.errors import FileError
from bci_online.formats.recordings import read_recording

COUNTS = np.random.default_rng(0).integers(-900, 900, (2, 400))


@pytest.fixture
def fif(tmp_path):
    trigger = np.zeros((1, 400))
    trigger[0, 50] = 769
    info = mne.create_info(["C3", "left eye", "port"], 100, ["eeg", "eog", "stim"])
    raw = mne.io.RawArray(np.vstack([COUNTS * 1e-6, trigger]), info, 1234, verbose="error")
    raw.set_annotations(mne.Annotations([2.0], [0], ["right"]))
    raw.save(tmp_path / "run_raw.fif", verbose="error")
    return tmp_path / "run_raw.fif"


def test_fif(fif):
    recording = read_recording(fif)
    assert recording.info.kinds == ("eeg", "eog", "trigger")
    assert recording.markers == ((0.5, "769"), (2.0, "right"))
    np.testing.assert_allclose(recording.data[:2], COUNTS, atol=1e-3)


def test_a_cut_fif_is_refused(fif, read_bytes):
    content = fif.read_bytes()
    for length in range(10, len(content) - 60, 152):
        with pytest.raises(FileError, match="damaged"):
            read_bytes(content[:length], "cut_raw.fif")


def brainvision(folder, unit="µV", marks=("Stimulus,S  1,101", "Comment,left,201")):
    (folder / "run.eeg").write_bytes(COUNTS.T.astype("<i2").tobytes())
    lines = "".join(f"Mk{i}={mark},1,0\n" for i, mark in enumerate(("New Segment,,1", *marks), 1))
    common = "[Common Infos]\nCodepage=UTF-8\nDataFile=run.eeg\n"
    (folder / "run.vmrk").write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{lines}",
        encoding="utf-8",
    )
    (folder / "run.vhdr").write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile=run.vmrk\n"
        "DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\nDataPoints=400\n"
        "SamplingInterval=10000\n[Binary Infos]\nBinaryFormat=INT_16\n"
        f"[Channel Infos]\nCh1=C3,,0.5,{unit}\nCh2=C4,,0.5,{unit}\n",
        encoding="utf-8",
    )
    return folder / "run.vhdr"


@pytest.mark.parametrize(("unit", "factor"), [("µV", 1), ("mV", 1e3), ("ARU", None)])
def test_brainvision(tmp_path, unit, factor):
    recording = read_recording(brainvision(tmp_path, unit))
    assert recording.info.unit_known == (factor is not None)
    assert recording.info.eeg_channels == ("C3", "C4")
    assert recording.markers == ((1.0, "Stimulus/S  1"), (2.0, "left"))
    np.testing.assert_allclose(recording.data, COUNTS * 0.5 * (factor or 1))


def test_brainvision_pauses_and_stray_markers_are_reported(tmp_path):
    recording = read_recording(brainvision(tmp_path, marks=["New Segment,,51", "Comment,x,999"]))
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == [50]
    assert "outside the EEG: 1" in recording.notes[0] and "Pauses" in recording.notes[1]


@pytest.mark.parametrize("length", [799, 800])
def test_cut_brainvision_samples(tmp_path, length):
    header = brainvision(tmp_path)
    (tmp_path / "run.eeg").write_bytes(bytes(length))
    with pytest.raises(FileError, match="cut short"):
        read_recording(header)


def test_missing_brainvision_samples(tmp_path):
    header = brainvision(tmp_path)
    (tmp_path / "run.eeg").unlink()
    with pytest.raises(FileError, match=r"missing .*run\.eeg"):
        read_recording(header)


def test_a_huge_brainvision_claim(tmp_path, read_bytes):
    content = brainvision(tmp_path).read_bytes().replace(b"Channels=2", b"Channels=2000000000")
    with pytest.raises(FileError, match="claims 2000000000 channels"):
        read_bytes(content, "run.vhdr")


def test_missing_brainvision_markers_are_reported(tmp_path):
    header = brainvision(tmp_path)
    (tmp_path / "run.vmrk").unlink()
    assert "run.vmrk" in read_recording(header).notes[0]


def cnt_bytes(dtype, n_samples):
    samples = COUNTS.T.astype(dtype).tobytes()
    header = bytearray(b"Version 3.0".ljust(900 + 2 * 75, b"\0"))
    struct.pack_into("<H4xH", header, 370, 2, 100)
    struct.pack_into("<i18xi", header, 864, n_samples, len(header) + len(samples))
    for index, name in enumerate((b"C3", b"C4")):
        struct.pack_into("<10s9xff32xf8xf", header, 900 + 75 * index, name, index, 1, 102.4, 1)
    return bytes(header) + samples + struct.pack("<Bii", 1, 0, 0)


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
@pytest.mark.parametrize("n_samples", [400, 0])
def test_cnt_sample_width_is_found(read_bytes, dtype, n_samples):
    recording = read_bytes(cnt_bytes(dtype, n_samples), "run.cnt")
    np.testing.assert_allclose(recording.data, COUNTS * 0.5, rtol=1e-6)


@pytest.mark.parametrize("length", [-4, -100])
def test_a_cut_cnt_is_refused(read_bytes, length):
    with pytest.raises(FileError, match="cut short"):
        read_bytes(cnt_bytes("<i2", 400)[:length], "run.cnt")


def test_any_other_ending_goes_to_mne(tmp_path, read_bytes):
    counts = np.arange(400, dtype="<i2").reshape(200, 2) ** 2 % 97
    (tmp_path / "run.head").write_text(
        "elec_names=[C3,C4]\nnum_channels=2\nsample_freq=256\nconversion_factor=0.5\n"
        "num_samples=200\nstart_ts=2020-01-01 10:00:00.000\n"
    )
    recording = read_bytes(counts.tobytes(), "run.data")
    assert (recording.sfreq, recording.channels) == (256, ("C3", "C4"))
    np.testing.assert_allclose(recording.data, counts.T / 2)
    with pytest.raises(FileError, match="this program or MNE"):
        read_bytes(b"1", "run.xyz")


def made_up_raw(names, types, annotations):
    values = np.random.default_rng(0).normal(0, 1e-5, (len(names), 400))
    values[np.array(types) == "stim"] = np.arange(400) == 100
    raw = mne.io.RawArray(values, mne.create_info(names, 100, types), verbose="error")
    return raw.set_annotations(mne.Annotations(*zip(*annotations, strict=True)))


@pytest.mark.parametrize(
    ("event", "missing"),
    [
        ((2, 0.03, "BAD_disconnection"), [200, 201, 202]),
        ((2, 0, "BAD_disconnection"), [200]),
        ((2, 0, "Amplifier disconnected"), [200]),
        ((2.005, 0.02, "BAD_ACQ_SKIP"), [201, 202]),
    ],
)
def test_pauses_as_the_readers_of_ant_and_egi_tell_them(
    read_bytes, monkeypatch, capsys, event, missing
):
    def read(_):
        print("categories.xml not found")
        return made_up_raw(["C3", "DIN2"], ["eeg", "stim"], [(1, 0, "DIN2"), event])

    monkeypatch.setattr(mne.io, "read_raw_ant", read, raising=False)
    recording = read_bytes(b"RIFF", "run.cnt")
    assert np.flatnonzero(np.isnan(recording.data[0])).tolist() == missing
    assert set(recording.events) == {"DIN2", event[2]} and not capsys.readouterr().out


def test_a_missing_reader_is_named(read_bytes, monkeypatch):
    monkeypatch.setitem(sys.modules, "antio", None)
    with pytest.raises(FileError, match="needs the package antio"):
        read_bytes(b"RIFF", "run.cnt")


def test_ant_neuros_bipolar_inputs_are_no_eeg(tmp_path):
    import pybv

    names = ["C3", "Cz", "C4", *(f"BIP{n}" for n in range(1, 25))]
    values = made_up_raw(names, "eeg", [(0, 0, "")]).get_data()
    pybv.write_brainvision(
        data=values, sfreq=100, ch_names=names, fname_base="a", folder_out=tmp_path
    )
    assert read_recording(tmp_path / "a.vhdr").info.eeg_channels == ("C3", "Cz", "C4")
