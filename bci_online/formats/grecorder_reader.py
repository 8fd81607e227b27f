"""The HDF5 files of g.tec's g.Recorder: samples in microvolts, described by XML beside them."""

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from bci_online.core.errors import FileError
from bci_online.core.limits import check_expansion, check_recording_size, check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names
from bci_online.formats.file_contents import FileContents, damaged, sample_markers

_SAMPLES, _TASK = "RawData/Samples", "RawData/AcquisitionTaskDescription"
_EVENTS = "AsynchronData"


def read_grecorder(path: Path) -> FileContents:
    try:
        import h5py
    except ImportError:
        raise FileError(
            f"'{path}' needs the package h5py to be read; run: pip install h5py"
        ) from None
    try:
        with h5py.File(path, "r") as file:
            if _SAMPLES not in file or _TASK not in file:
                raise FileError(
                    f"'{path}' is HDF5, but not as g.Recorder writes it; "
                    "export the recording as EDF, BrainVision or a table."
                )
            return _contents(file, path)
    except PermissionError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError, ElementTree.ParseError) as error:
        raise damaged(path, f"it cannot be parsed ({str(error)[:100]})") from None


def _contents(file: Any, path: Path) -> FileContents:
    task = _xml(file[_TASK], path)
    sfreq = float(task.findtext("SamplingFrequency") or task.findtext(".//SampleRate", ""))
    _, n_channels = file[_SAMPLES].shape
    check_signal_size(f"'{path}'", n_channels, sfreq)
    check_recording_size(f"'{path}'", file[_SAMPLES].size)
    listed = task.findall(".//ChannelProperties/ChannelProperties")
    listed = listed if len(listed) == n_channels else [ElementTree.Element("")] * n_channels
    names = fill_names([own.findtext("ChannelName", "") for own in listed])
    types = ["trigger" * (own.findtext("IsTriggerChannel") == "true") for own in listed]
    events = [((sample - 1) / sfreq, text) for sample, text in _events(file, path)]
    return FileContents(
        sfreq=sfreq,
        channels=names,
        kinds=tuple(map(channel_kind, names, types)),
        microvolts=[1.0] * n_channels,
        data=np.ascontiguousarray(_values(file[_SAMPLES], path).T, dtype=np.float64),
        markers=sample_markers(events, sfreq),
    )


def _events(file: Any, path: Path) -> list[tuple[int, str]]:
    """Return samples, counted from 1, with the name of their input and its code if it has one."""
    if f"{_EVENTS}/Time" not in file:
        return []
    group = file[_EVENTS]
    inputs = {int(own.findtext("ID", "")): own for own in _xml(group["AsynchronSignalTypes"], path)}
    samples, ids = (_values(group[key], path).ravel().tolist() for key in ("Time", "TypeID"))
    values = _values(group["Value"], path).ravel().tolist() if "Value" in group else [1] * len(ids)
    rising = {number for number, value in zip(ids, values, strict=False) if value}
    events = []
    for sample, number, value in zip(samples, ids, values, strict=False):
        own = inputs.get(number, ElementTree.Element(""))
        name = own.findtext("Name") or str(number)
        if value or number not in rising:
            is_code = own.findtext("IsCombinedSignal") == "true"
            events.append((int(sample), f"{name}/{value}" if is_code else name))
    return events


def _values(dataset: Any, path: Path) -> np.ndarray:
    check_expansion(f"'{path}'", max(dataset.nbytes, 8 * dataset.size), path.stat().st_size)
    return np.asarray(dataset[()])


def _xml(dataset: Any, path: Path) -> ElementTree.Element:
    text = _values(dataset, path).ravel()[0]
    text = text.decode("utf-8", "replace") if isinstance(text, bytes) else str(text)
    return ElementTree.fromstring(text.strip("\x00\ufeff \r\n"))
