import numpy as np
import pytest

from bci_online.core.signal.channel_kinds import classify
from bci_online.core.signal.channels import fill_names
from bci_online.core.signal.recording import SignalInfo
from tests import lab_streams as lab

ROWS = np.arange(256)
EEG = lab.noise()[:, :256] + 4000


def kinds(data, labels=(), names=None):
    channels = fill_names([*labels, *[""] * (len(data) - len(labels))])
    info = SignalInfo("amp", 128.0, channels, ("eeg",) * len(data))
    return classify(info, None, names, None, lambda: data)[0]


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    "row",
    [
        ROWS % 128,
        1.7e9 + ROWS // 32 / 4,
        ROWS * 7.8125,
        0 * ROWS + 4,
        ROWS // 50 % 5,
        ROWS % 9 == 0,
    ],
    ids=["counter", "unix time", "milliseconds", "steady rating", "rating", "flag"],
)
def test_what_cannot_be_eeg_stays_out(row, first):
    found = kinds(np.vstack([row, EEG] if first else [EEG, row])).kinds
    assert found.count("eeg") == 8 and found[0 if first else -1] == "other"


@pytest.mark.parametrize("unit", [1e-6, 1, 50])
def test_bad_electrodes_stay_eeg_in_any_unit(unit):
    data = EEG.copy()
    data[0], data[3], data[7] = 0, -187500.02, 100 * data[7]
    assert set(kinds(data * unit).kinds) == {"eeg"}


def test_an_electrodes_name_or_the_users_goes_before_values():
    data = np.vstack([EEG[:2], ROWS])
    assert kinds(data, ("C3", "C4", "Cz")).kinds[2] == "eeg"
    assert kinds(data, names=("a", "b", "c")).kinds[2] == "eeg"
    assert kinds(data, names=("C3", "C4")).channels == ("C3", "C4", "Ch3")
