import numpy as np
import pytest

from bci_online.core.errors import DataError
from bci_online.core.signal.channels import channel_kind, fill_names, match_channels, microvolts_per
from bci_online.core.wire.messages import ChannelQuality


@pytest.mark.parametrize("spelling", ["EEG:C3", "c3", "C3..", "EEG C3-Ref", "EEG-C3", "C3-A2"])
def test_spellings_match_by_name(spelling):
    assert match_channels(["T7", "C3"], ["Cz", spelling, "T3"], "the file") == [2, 1]


@pytest.mark.parametrize(
    ("available", "cause"),
    [
        (["C4", "C3-C4"], "has C4, C3-C4"),
        (fill_names(["", " "]), "names none of its 2"),
        (["c3", "C3."], "2 channels called C3"),
    ],
)
def test_no_channel_is_guessed(available, cause):
    with pytest.raises(DataError, match=cause):
        match_channels(["C3"], available, "the file")


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("eeg", ["EEG-0", "Fp1", "A1", "T3", "Channel 1", "POz", "POL T1"]),
        ("eog", ["EOG-left", "eog:L", "HEOG", "VEOU"]),
        ("trigger", ["Status", "STI 014", "STI101", "Trigger"]),
        ("other", ["ECG ECG1", "EMGleft", "Accelerometer X", "POL DC01", "POL $A1", "Photic"]),
    ],
)
def test_kinds(kind, names):
    assert {channel_kind(name, "EEG") for name in names} == {kind}


def test_units():
    units = ("µV", "μV", " uv", "microvolts", "mV", "Volts", "", "counts")
    assert [microvolts_per(unit) for unit in units] == [1, 1, 1, 1, 1e3, 1e6, None, None]


def test_the_quality_message_places_electrodes_where_mne_has_them():
    import mne

    def places(names):
        return [ChannelQuality(name, 0, 0, False, False, "good").position for name in names]

    montage = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    x, y, z = np.array(list(montage.values())).T
    from_vertex = np.arctan2(np.hypot(x, y), z) / np.radians(92)
    expected = (from_vertex * [np.cos(np.arctan2(y, x)), np.sin(np.arctan2(y, x))]).T
    assert np.linalg.norm(places(montage) - expected, axis=1).max() < 0.08
    assert len(set(places(["T7", "EEG T3-Ref", "t7..", "EEG:T7"]))) == 1
