from itertools import pairwise

import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bci_online.analysis.calibration.training_trials import task_of
from bci_online.core.errors import DataError
from bci_online.core.signal.channel_kinds import classify, takes_scale
from bci_online.core.signal.channels import (
    PAPER_MONTAGE,
    channel_kind,
    match_channels,
    parse_channels,
)
from bci_online.core.signal.electrode_positions import has_known_place
from bci_online.core.signal.recording import Recording, SignalInfo
from bci_online.core.signal.site_names import is_site

CAPS = st.lists(st.sampled_from(PAPER_MONTAGE), min_size=4, unique=True)
SPARE = st.lists(
    st.sampled_from(["X3:", "CM", "BIP7", "EX1", "EXG2", "Ch40"]), max_size=3, unique=True
)
SPELLINGS = st.sampled_from(
    ["{}", "EEG {}", "EEG:{}", "{}..", "EEG {}-Ref", "{}-Oz", "EEG {} - CMS"]
)


def classified(labels, names=None):
    info = SignalInfo("amp", 250.0, tuple(labels), tuple(map(channel_kind, labels)))
    return classify(info, None, names, None, lambda: None).info


def places(montage):
    found = mne.channels.make_standard_montage(montage).get_positions()["ch_pos"]
    return {name: place / np.linalg.norm(place) for name, place in found.items()}


@given(CAPS, SPARE, SPELLINGS, st.sampled_from([str, str.lower, str.upper]), st.randoms())
def test_sites_are_found_and_spare_inputs_stay_out(sites, spare, spelling, case, random):
    order = random.sample(sites + spare, len(sites + spare))
    labels = [case(spelling.format(name)) for name in order]
    info, rows = classified(labels), [order.index(site) for site in sites]
    assert match_channels(sites, info.channels, "amp") == rows
    assert {row for row, kind in enumerate(info.kinds) if kind == "eeg"} == set(rows)
    assert match_channels([labels[row] for row in rows], info.channels, "amp") == rows
    assert classified(info.channels) == info


@given(CAPS)
def test_a_bipolar_montage_keeps_its_pairs(sites):
    pairs = tuple(f"{first}-{second}" for first, second in pairwise(sites))
    assert classified([*pairs, "X1"]).eeg_channels == pairs
    assert all(map(has_known_place, pairs)) and not has_known_place("X1")


@pytest.mark.parametrize(
    "labels",
    [
        ("C3", "C4", "Ch3", "Ch4"),
        (*(f"E{n}" for n in range(1, 129)), "Cz"),
        ("F1", "F2", "F3", "F4", "F7", "F8", "C3", "C4", "C5", "C6", "A1", "A2"),
        ("Fp1", "Cz", "POO1", "AFF5h", "CB1", "OI1h", "C3'", "POL T1"),
        ("C3", "Cz", "C4", "CP3", "CP4", "P3", "P4", "CFC3", "PCP4", "FAF1", "OPO2", "TCP1"),
        (*(f"E{n}" for n in range(1, 31)), "C3", "C4"),
        ("BIP1", "BIP2"),
    ],
    ids=["half named", "EGI", "no midline", "rare sites", "Berlin", "EGI with two sites", "no cap"],
)
def test_without_evidence_nothing_changes(labels):
    assert classified(labels).eeg_channels == labels


def test_every_site_of_the_10_5_system_is_known():
    names = {name for name in places("spherical_1005") if name not in ("LPA", "RPA", "NAS")}
    assert [name for name in names if not is_site(name)] == []


def test_the_users_names_keep_a_spare_input_in():
    labels = ("C3", "Cz", "C4", "X3")
    assert classified(labels, names=labels).eeg_channels == labels


@pytest.mark.parametrize("size", [128, 160, 256])
def test_biosemis_pins_are_unknown_until_the_cap_is_named(size):
    pins, sites = places(f"biosemi{size}"), places("biosemi64")
    labels = ["Trig1", *pins, "EX1", "EXG2", "Erg1"]
    info = classified(labels)
    assert len(info.eeg_channels) == size and not any(map(has_known_place, info.channels))
    with pytest.raises(DataError, match="--channel-names biosemi128"):
        match_channels(["C3", "C4"], info.channels, "amp")
    assert match_channels(list(pins), info.channels, "amp") == list(range(1, size + 1))
    named = classified(labels, parse_channels(f"biosemi{size}")).eeg_channels
    placed = {name: pin for name, pin in zip(named, pins, strict=True) if has_known_place(name)}
    assert len(placed) >= 62 and classified(named).eeg_channels == named
    assert min(sites[name] @ pins[pin] for name, pin in placed.items()) > np.cos(np.radians(9))
    assert size != 128 or (placed["C3"], placed["C4"]) == ("D19", "B22")


@pytest.mark.parametrize("size", [32, 64])
def test_biosemis_small_caps(size):
    labels = [f"{bank}{n}" for bank in "AB" for n in range(1, 33)][:size]
    named = classified([*labels, "EXG1"], parse_channels(f"biosemi{size}"))
    assert list(named.eeg_channels) == list(places(f"biosemi{size}"))


PINS = [f"{bank}{n}" for bank in "ABCD" for n in range(1, 33)]


def test_a_model_of_some_pins_keeps_their_labels():
    assert match_channels(["A1", "C3", "D19"], classified(PINS).channels, "amp") == [0, 66, 114]


@pytest.mark.parametrize("labels", [PINS, ["EEG C3-Pz", "EEG Cz-Pz", "EEG C4-Pz"]])
@pytest.mark.parametrize("order", [1, -1])
def test_a_session_that_kept_the_labels_shares_them_with_a_file(labels, order):
    stored = SignalInfo("session", 250.0, tuple(labels), ("eeg",) * len(labels))
    infos = [stored, classified(labels)][::order]
    task = task_of([Recording(info, np.zeros((len(labels), 1))) for info in infos])
    assert match_channels(task.channels, infos[0].channels, "amp") == list(range(len(labels)))
    assert task.channels == infos[1].channels


def test_external_inputs_stay_out_but_get_their_unit_for_a_model_that_has_them():
    info = classified(["C3", "C4", "X1", *(f"BIP{n}" for n in range(1, 9)), "EX1"])
    assert info.eeg_channels == ("C3", "C4") and all(map(takes_scale, info.channels, info.kinds))


def test_channels_that_are_only_counted_have_no_place():
    assert not any(map(has_known_place, classified([f"C{n}" for n in range(1, 17)]).channels))


def test_channels_with_one_label_are_told_apart():
    assert classified(["EEG", "EEG", "Cz"]).eeg_channels == ("EEG#1", "EEG#2", "Cz")
