"""Opens a recording of any supported format, in microvolts and with its markers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from bci_online.core.errors import FileError, OptionError
from bci_online.core.limits import MAX_SFREQ
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.recording import Marker, Recording
from bci_online.formats import bids
from bci_online.formats.conversion import to_recording
from bci_online.formats.events.labels import reveal_cues
from bci_online.formats.file_contents import FileContents, empty
from bci_online.formats.gdf.gdf_writer import write_gdf

__all__ = ["SUFFIXES", "only_recording", "read_recording", "recordings_in", "write_gdf"]

# A module in this package, imported only when such a file is opened; its function; its options.
Reader = tuple[str, ...]
_TABLE: Reader = ("tables.table_reader", "read_table", "sfreq", "trigger_channel")
_BCI2000: Reader = ("bci2000_reader", "read_bci2000", "trigger_channel")
_ANY_OTHER: Reader = ("mne_readers", "read_other")
_READERS: dict[str, Reader] = {
    ".gdf": ("gdf.gdf_reader", "read_gdf"),
    ".edf": ("edf_reader", "read_edf"),
    ".bdf": ("edf_reader", "read_edf"),
    ".xdf": ("xdf_reader", "read_xdf", "stream", "markers"),
    ".vhdr": ("mne_readers", "read_brainvision"),
    ".cnt": ("mne_readers", "read_cnt"),
    ".fif": ("mne_readers", "read_fif"),
    ".set": ("matlab.eeglab_reader", "read_eeglab"),
    ".hdf5": ("grecorder_reader", "read_grecorder"),
    ".dat": _BCI2000,
    ".mat": ("matlab.mat_reader", "read_mat", "sfreq"),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".easy"), _TABLE),
}
SUFFIXES = tuple(_READERS)
"""The file endings that have a reader here; any other is handed to MNE."""

_MNE_FOLDERS = (".mff", ".ds", ".mefd")
_SAME_RATE = 1e-3


def read_recording(
    path: str | Path,
    *,
    channel_names: Sequence[str] | None = None,
    scale: float | None = None,
    trigger_channel: str | None = None,
    labels: str | Path | None = None,
    stream: str | None = None,
    markers: str | None = None,
    sfreq: float | None = None,
) -> Recording:
    """Read a recording of any supported format.

    Parameters
    ----------
    path : str or Path
        A file, a session folder, or a BIDS folder with one recording.
    channel_names : list of str, default None
        New names for all channels, or for the EEG ones, in order.
    scale : float, default None
        Microvolts per stored value, in place of the file's unit.
    trigger_channel : str, default None
        The one channel whose steps are markers.
    labels : str or Path, default None
        A file with the true classes of hidden cues.
    stream, markers : str, default None
        Which of an XDF file's streams hold the EEG and the cues.
    sfreq : float, default None
        The rate in Hz of a table that does not tell it.

    Returns
    -------
    Recording
        With `data` of shape (channels, samples) in microvolts, `channels`, `sfreq` in Hz, `times`
        and `duration` in seconds, `markers` as (time, text), counted in `events`, and `notes`.

    Examples
    --------
    >>> recording = bci_online.read_recording("first.gdf")
    >>> print(recording.data.shape, recording.events)
    """
    path = Path(path)
    if scale is not None and not 0 < scale < math.inf:
        raise OptionError(f"--scale is {scale:g}; give the microvolts per stored value, above 0.")
    if sfreq is not None and not 0 < sfreq <= MAX_SFREQ:
        raise OptionError(f"--sfreq is {sfreq:g}; give a rate above 0 and up to {MAX_SFREQ:g} Hz.")
    given = {"stream": stream, "markers": markers, "sfreq": sfreq}
    numbered: tuple[str, ...] = ()
    try:
        path = only_recording(path)
        if folder := _session_folder(path):
            recording = _read_session(folder, channel_names, scale, trigger_channel)
        else:
            with np.errstate(all="ignore"):
                stored = _read(path, given | {"trigger_channel": trigger_channel})
                events, numbered = bids.apply_sidecars(path, stored), stored.class_markers
                options = (channel_names, scale, trigger_channel)
                recording = to_recording(stored, path, *options, events=events)
    except OSError as error:
        raise FileError(
            f"'{path}' cannot be read ({error.strerror or error}); check the path and its rights."
        ) from None
    except MemoryError:
        raise FileError(f"'{path}' does not fit in memory; split it into parts.") from None
    if sfreq is not None and abs(sfreq / recording.sfreq - 1) > _SAME_RATE:
        raise OptionError(
            f"--sfreq is {sfreq:g}, but '{path}' itself says {recording.sfreq:g} Hz; leave it out."
        )
    return recording if labels is None else _with_labels(recording, Path(labels), numbered)


def recordings_in(path: Path) -> list[Path]:
    """Return a BIDS folder's recordings in order; any other path stands for itself."""
    is_session = (path / "session.json").exists()
    return (path.is_dir() and not is_session and bids.find_recordings(path)) or [path]


def only_recording(path: Path) -> Path:
    first, *others = found = recordings_in(path)
    if others:
        names = shortlist([one.relative_to(path).as_posix() for one in found], 4)
        raise FileError(f"'{path}' holds {len(found)} recordings ({names}); name one of them.")
    return first


def _session_folder(path: Path) -> Path | None:
    if path.name == "recording.xdf" and path.with_name("session.json").is_file():
        return path.parent
    return path if path.is_dir() and path.suffix.casefold() not in _MNE_FOLDERS else None


def _read_session(
    folder: Path, channel_names: Sequence[str] | None, scale: float | None, trigger: str | None
) -> Recording:
    from bci_online.storage.read_session import read_session_recording

    recording = read_session_recording(folder)
    if channel_names is None and scale is None and trigger is None:
        return recording
    info = recording.info
    stored = FileContents(
        sfreq=info.sfreq,
        channels=info.channels,
        kinds=info.kinds,
        microvolts=[1.0 if info.unit_known else None] * len(info.channels),
        data=np.array(recording.data),
        markers=list(recording.markers),
        stamps=recording.stamps,
        is_settled=True,
    )
    settled = to_recording(stored, folder, channel_names, scale, trigger)
    renamed = structs.replace(settled.info, name=info.name)
    recording = replace(recording, info=renamed, data=settled.data)
    # The journal holds the markers that the engine got, so it no longer applies to new ones.
    return replace(recording, markers=settled.markers, journal=None) if trigger else recording


def _imported(module: str, function: str) -> Callable:
    return getattr(import_module(f"{__package__}.{module}"), function)


def _read(path: Path, given: dict[str, Any]) -> FileContents:
    module, function, *options = _reader(path)
    stored: FileContents = _imported(module, function)(
        path, **{name: given[name] for name in options}
    )
    unused = [f"--{name}" for name in ("stream", "markers") if given[name] and name not in options]
    if unused:
        stored.notes.append(f"Only an XDF file has streams to choose with {' and '.join(unused)}.")
    return stored


def _reader(path: Path) -> Reader:
    if not (path.is_file() or path.is_dir()):
        raise FileError(f"the recording '{path}' does not exist; check the path.")
    if path.is_file() and not path.stat().st_size:
        raise empty(path)
    if path.name.casefold().endswith("events.tsv"):
        raise FileError(f"'{path}' holds only events; give the recording that lies beside it.")
    if path.suffix.casefold() == ".info" and path.with_suffix(".easy").is_file():
        raise FileError(f"'{path}' only describes a recording; give '{path.with_suffix('.easy')}'.")
    reader = _READERS.get(path.suffix.casefold(), _ANY_OTHER)
    if reader is _BCI2000 and not _imported("bci2000_reader", "is_bci2000")(path):
        reader = _ANY_OTHER
    header = path.with_suffix(".vhdr")
    if reader is _ANY_OTHER and header.is_file():
        raise FileError(
            f"'{path}' is not a recording that can be opened; give its header, '{header}'."
        )
    return reader


def _with_labels(recording: Recording, labels: Path, numbered: Sequence[str]) -> Recording:
    markers = reveal_cues(recording.markers, labels, numbered)
    journal = recording.journal
    if journal is not None:
        pairs = zip(recording.markers, markers, strict=True)
        texts = {old: new.text for old, new in pairs}
        journal = tuple(
            structs.replace(entry, text=texts.get(Marker(entry.time, entry.text), entry.text))
            for entry in journal
        )
    return replace(recording, markers=markers, journal=journal)
