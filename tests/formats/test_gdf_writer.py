from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.core.errors import DataError, FileError
from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from bci_online.formats.recordings import read_recording, write_gdf


def example(texts=("769", "770"), sfreq=250.0, unit_known=True):
    info = SignalInfo("out", sfreq, ("C3", "Cé", "EOG"), ("eeg", "eeg", "eog"), unit_known)
    markers = tuple(Marker(7 * i / sfreq, text) for i, text in enumerate(texts))
    return Recording(info, np.random.default_rng(0).normal(0, 20, (3, 300)), markers)


@given(
    texts=st.lists(
        st.sampled_from(["1", "2", "769", "0", "32767", "70000", "left", "仰卧", "1.5"])
    ),
    sfreq=st.sampled_from([125.0, 250.3, 2048.0]),
    unit_known=st.booleans(),
)
def test_round_trip_is_exact(tmp_path_factory, texts, sfreq, unit_known):
    path, written = tmp_path_factory.mktemp("gdf") / "out.gdf", example(texts, sfreq, unit_known)
    written.data[1, 5:9] = np.nan
    write_gdf(path, written)
    read = read_recording(path)
    assert (read.info, read.markers) == (written.info, written.markers)
    np.testing.assert_array_equal(read.data, written.data)


def test_mne_reads_it(tmp_path):
    write_gdf(tmp_path / "out.gdf", example(("769", "right", "a pause")))
    raw = mne.io.read_raw_gdf(tmp_path / "out.gdf", verbose="error")
    np.testing.assert_allclose(raw.get_data() * 1e6, example().data, atol=1e-9)
    assert list(raw.annotations.description) == ["769", "770", "1"]
    np.testing.assert_allclose(raw.annotations.onset, [0, 7 / 250, 14 / 250])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (example([f"text {i}" for i in range(300)]), "300 different text markers"),
        (replace(example(), markers=(Marker(-1.0, "769"),)), "outside the recording"),
        (replace(example(), stamps=np.arange(300) / 93), "keep it as XDF"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, bad, cause):
    (tmp_path / "out.gdf").write_bytes(b"old")
    with pytest.raises(DataError, match=cause):
        write_gdf(tmp_path / "out.gdf", bad)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    (tmp_path / "out.gdf").mkdir()
    with pytest.raises(FileError, match=r"out\.gdf"):
        write_gdf(tmp_path / "out.gdf", example())
    assert [path.name for path in tmp_path.iterdir()] == ["out.gdf"]
