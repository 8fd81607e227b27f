"""The public recordings, against their descriptions and against MNE and BioSig."""

import json
import shutil
import subprocess

import mne
import numpy as np
import pytest

from bci_online.core.errors import FileError
from bci_online.formats.recordings import read_recording, write_gdf

needs_biosig = pytest.mark.skipif(not shutil.which("save2gdf"), reason="biosig-tools is absent")


@pytest.mark.parametrize(
    ("name", "sfreq", "n_eeg", "unit_known", "events"),
    [
        ("graz-2b/B0504E.gdf", 250, 3, True, {"769": 60, "770": 60}),
        ("graz-continuous/sample.gdf", 256, 4, True, {"769": 20, "770": 20}),
        ("graz-continuous/MI128.gdf", 128, 3, False, {"774": 20, "780": 20}),
        ("physionet/S001R04.edf", 160, 64, True, {"T1": 8, "T2": 7}),
        ("openbci/S01R1.edf", 125, 15, False, {"OVTK_GDF_Right": 20, "OVTK_GDF_Tongue": 20}),
        ("unicorn/four-class.edf", 250, 8, False, {"OVTK_GDF_Left": 20, "OVTK_GDF_Up": 20}),
        ("xdf/jittery.xdf", 125, 16, False, {"1": 5, "2": 5, "3": 5}),
        ("xdf/lossy-93hz.xdf", 125, 16, False, {"1": 10, "2": 10, "3": 10}),
        ("formats/clock_resets.xdf", 100, 8, False, {"Blah": 25}),
        ("formats/minimal.xdf", 10, 3, False, {"Hello": 2}),
        ("formats/empty_streams.xdf", 1, 0, False, {}),
        ("formats/chtypes_edf.edf", 200, 29, True, {"onset": 1}),
        ("formats/test_utf8_annotations.edf", 200, 9, True, {"仰卧": 1}),
        ("formats/test_bdf_stim_channel.bdf", 500, 3, True, {"1": 7, "2": 1, "4": 1}),
        ("formats/scan41_short.cnt", 400, 126, True, {"7": 3, "109": 2}),
        ("formats/openbci-gui.txt", 250, 8, True, {}),
        ("formats/brainflow.csv", 125, 16, True, {}),
        ("formats/bci2000.dat", 160, 64, True, {"1": 8, "2": 7}),
        ("formats/emotivpro.edf", 128, 14, True, {}),
        ("formats/muse-four-streams.xdf", 256, 4, True, {}),
        ("formats/test_NO.vhdr", 5000, 63, True, {}),
    ],
)
def test_rate_unit_and_events(data, name, sfreq, n_eeg, unit_known, events):
    recording = read_recording(data / name)
    info = recording.info
    assert (info.sfreq, len(info.eeg_channels), info.unit_known) == (sfreq, n_eeg, unit_known)
    assert events.items() <= recording.events.items()
    is_lossy = any(word in name for word in ("lossy", "resets", "brainflow"))
    assert any("lossy" in note for note in recording.notes) == is_lossy


@pytest.mark.parametrize(
    ("name", "cause"), [("zero-records.gdf", "is empty"), ("damaged-line-ends.edf", "line ends")]
)
def test_unusable_files(data, name, cause):
    with pytest.raises(FileError, match=cause):
        read_recording(data / "formats" / name)


def test_gdf_equals_mne(data):
    recording = read_recording(data / "graz-2b/B0101T.gdf")
    raw = mne.io.read_raw_gdf(data / "graz-2b/B0101T.gdf", verbose="error")
    np.testing.assert_allclose(recording.data, raw.get_data() * 1e6, atol=1e-9)
    assert recording.markers == tuple((a["onset"], a["description"]) for a in raw.annotations)


def assert_biosig_agrees(path, folder, codes=None):
    recording = read_recording(path)
    run = {"check": True, "capture_output": True, "encoding": "utf-8", "errors": "replace"}
    subprocess.run(["save2gdf", "-CSV", path, folder / "out.csv"], **run)
    theirs = np.loadtxt(folder / "out.csv", delimiter=",", skiprows=1, encoding="latin-1").T
    np.testing.assert_allclose(recording.data, theirs, rtol=1e-5, atol=1e-6)
    listing = subprocess.run(["save2gdf", "-JSON", path], **run).stdout
    header = json.loads(listing[listing.index("{") :], strict=False)
    assert recording.sfreq == header["Samplingrate"]
    events = sorted(header.get("EVENT", []), key=lambda event: event["POS"])
    for marker, event in zip(recording.markers, events, strict=True):
        assert marker.time == pytest.approx(event["POS"], abs=1e-5)
        text = (codes or {}).get(marker.text, marker.text)
        assert text in (str(int(event["TYP"], 16)), event.get("Description"))


@needs_biosig
@pytest.mark.parametrize(
    "name",
    [
        *("graz-continuous/sample.gdf", "graz-continuous/MI128.gdf", "formats/no-event-table.gdf"),
        *("formats/test_gdf125.gdf", "formats/test_gdf211.gdf", "formats/test_gdf221.gdf"),
        *("formats/alltypes.gdf", "formats/Header3Tag1.gdf"),
    ],
)
def test_gdf_equals_biosig(data, tmp_path, name):
    assert_biosig_agrees(data / name, tmp_path)


@needs_biosig
def test_biosig_reads_what_we_write(data, tmp_path):
    write_gdf(tmp_path / "out.gdf", read_recording(data / "formats/test_utf8_annotations.edf"))
    assert_biosig_agrees(tmp_path / "out.gdf", tmp_path, {"RECORD START": "1", "仰卧": "2"})
