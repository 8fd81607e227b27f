"""EEGLAB's structure, in a .set or saved as .mat, with its samples inside or in a .fdt file."""

import math
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError
from bci_online.core.limits import check_recording_size, check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names
from bci_online.formats.events.pauses import mark_pauses
from bci_online.formats.file_contents import FileContents, damaged, empty, sample_markers
from bci_online.formats.matlab.mat_file import load_mat

_NO_EEG_TYPES = ("eog", "heog", "veog", "ecg", "emg", "misc", "stim", "trig", "resp", "gsr", "bio")
_READ_VALUES = 1 << 20
Struct = dict[str, Any]


def read_eeglab(path: Path) -> FileContents:
    if (eeg := eeglab_struct(load_mat(path))) is None:
        raise FileError(f"'{path}' is damaged or is not an EEGLAB data set; export it again.")
    return eeglab_contents(eeg, path)


def eeglab_struct(variables: Struct) -> Struct | None:
    """Find the data set: EEGLAB saves its fields as variables, or as one under any name."""
    for own in (variables, variables.get("EEG"), *variables.values()):
        own = own.get("EEG", own) if isinstance(own, dict) else None
        fields = set(own) if isinstance(own, dict) else set()
        if {"data", "srate"} <= fields and fields & {"nbchan", "chanlocs"}:
            return own
    return None


def eeglab_contents(eeg: Struct, path: Path) -> FileContents:
    try:
        return _contents(eeg, path)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise damaged(path, f"its fields do not fit together ({str(error)[:100]})") from None


def _contents(eeg: Struct, path: Path) -> FileContents:
    if int(eeg.get("trials", 1)) > 1 or np.ndim(eeg["data"]) > 2:
        raise FileError(
            f"'{path}' is cut into epochs; give the continuous data set that it was made from."
        )
    sfreq, places, notes = float(eeg["srate"]), _rows(eeg.get("chanlocs"), "labels"), list[str]()
    n_channels = int(eeg.get("nbchan", len(places)))
    check_signal_size(f"'{path}'", n_channels, sfreq)
    data = _samples(eeg, n_channels, path, notes)
    if places and len(places) != n_channels:
        notes.append(f"The {len(places)} labels are left out, as there are {n_channels} channels.")
    places = places if len(places) == n_channels else [{}] * n_channels
    names = fill_names([_text(place.get("labels")) for place in places])
    types = [_text(place.get("type")).casefold() for place in places]
    events = [
        ((float(event["latency"]) - 1) / sfreq, _text(event.get("type")))
        for event in _rows(eeg.get("event"), "latency")
        if np.size(event["latency"]) == 1 and math.isfinite(event["latency"])
    ]
    stored = FileContents(
        sfreq=sfreq,
        channels=names,
        # Labs also use the type for notes of their own.
        kinds=tuple(map(channel_kind, names, (own * (own in _NO_EEG_TYPES) for own in types))),
        microvolts=[1.0] * n_channels,
        data=data,
        markers=sample_markers(((max(time, 0.0), text) for time, text in events), sfreq),
        notes=notes,
    )
    mark_pauses(stored)
    return stored


def _samples(eeg: Struct, n_channels: int, path: Path, notes: list[str]) -> FloatArray:
    beside = _data_file(eeg["data"], path) if isinstance(eeg["data"], str) else None
    inside = np.atleast_2d(eeg["data"])
    n_held = beside.stat().st_size // (4 * n_channels) if beside else inside.shape[1]
    if not n_held:
        raise empty(path)
    if not beside and len(inside) != n_channels:
        raise damaged(path, f"it claims {n_channels} channels, and holds {len(inside)}")
    if (claimed := int(eeg.get("pnts") or n_held)) > n_held:
        raise damaged(beside or path, f"it is cut short, with {n_held:,} of {claimed:,} samples")
    if claimed < n_held:
        notes.append(
            f"The header claims {claimed:,} samples, but {(beside or path).name} holds {n_held:,}, "
            "which are all read; check that the two belong together."
        )
    check_recording_size(f"'{path}'", n_channels * n_held)
    if not beside:
        return np.ascontiguousarray(inside, dtype=np.float64)
    data, step = np.empty((n_channels, n_held)), _READ_VALUES // n_channels
    with beside.open("rb") as file:
        for start in range(0, n_held, step):
            room = data[:, start : start + step]
            room[:] = np.fromfile(file, "<f4", room.size).reshape(-1, n_channels).T
    return data


def _data_file(name: str, path: Path) -> Path:
    """A data set that was renamed still holds its first name."""
    named = path.parent / PureWindowsPath(name).name
    if named.suffix.casefold() == ".dat":
        raise FileError(f"'{path}' has its samples in EEGLAB's old .dat format; save it again.")
    for candidate in (named, path.with_suffix(".fdt")):
        if candidate.suffix.casefold() == ".fdt" and candidate.is_file():
            return candidate
    raise FileError(
        f"'{path}' needs a file that is missing ({path.with_suffix('.fdt').name}); "
        "keep a recording's files together, under their first names."
    )


def _rows(value: Any, key: str) -> list[Struct]:
    """A struct array comes as a list of structs, as one struct, or from format 7.3 as columns."""
    if isinstance(value, dict) and isinstance(value.get(key), list):
        columns = {name: own for name, own in value.items() if isinstance(own, list)}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    listed = value if isinstance(value, list | np.ndarray) else [value]
    return [row for row in listed if isinstance(row, dict) and key in row]


def _text(value: Any) -> str:
    return "" if value is None or np.size(value) != 1 else str(np.ravel(value)[0]).strip()
