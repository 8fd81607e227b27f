"""BrainVision, CNT, FIF, EEGLAB and all else that MNE reads, with the checks it leaves out."""

import glob
import html
import re
import struct
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, Literal

import mne
import numpy as np
from mne.io.constants import FIFF

from bci_online.core.errors import BciError, FileError
from bci_online.core.limits import (
    MAX_CHANNELS,
    MAX_TEXT_FILE_BYTES,
    check_expansion,
    check_recording_size,
    check_signal_size,
)
from bci_online.core.signal.channels import ChannelKind, channel_kind, fill_names
from bci_online.formats.events.pauses import mark_pauses
from bci_online.formats.file_contents import FileContents, damaged, empty, sample_markers

_CUT_SHORT = re.compile(r"Invalid tag|does not exist|Inconsistent file")
_LOST_MARKERS = re.compile(r"Omitted (\d+) annotation")
_NEEDS_PACKAGE = re.compile(
    r"(?:the module|No module named|the) '?(\w+)(?:[>=][\d.=]+)?'? (?:is needed|module)"
)
_MARKER_TYPES = re.compile(r"^(Comment|Bad Interval(?=/BAD_))/")
_ONE_AT_A_TIME = threading.RLock()
_CNT_HEADER_BYTES, _CNT_CHANNEL_BYTES = 900, 75
_BRAINVISION_WIDTHS = {"short": 2, "int": 4, "single": 4}


@contextmanager
def guarded_mne(path: Path, format_name: str) -> Iterator[list[str]]:
    """Turn MNE's failures into errors, and its warnings of lost content into errors or notes."""
    notes: list[str] = []
    try:
        # Some readers print, and standard output is for results.
        with (
            _ONE_AT_A_TIME,
            redirect_stdout(sys.stderr),
            warnings.catch_warnings(record=True) as caught,
            mne.use_log_level("warning"),
        ):
            warnings.simplefilter("always")
            yield notes
    except (BciError, MemoryError, PermissionError):
        raise
    except FileNotFoundError as error:
        raise FileError(
            f"'{path}' needs a file that is missing ({error.filename or error}); "
            "keep a recording's files together, under their first names."
        ) from None
    except Exception as error:  # MNE raises many types, even plain Exception, for a bad file.
        if package := _missing_package(error):
            raise FileError(
                f"'{path}' needs the package {package} to be read; run: pip install {package}"
            ) from None
        cause = str(error).strip().partition("\n")[0][:200] or type(error).__name__
        raise FileError(
            f"'{path}' is damaged or is not {format_name} ({cause}); export it again."
        ) from None
    for message in (str(warning.message) for warning in caught):
        if lost := _LOST_MARKERS.search(message):
            notes.append(f"Markers left out for lying outside the EEG: {lost[1]}.")
        elif message.startswith("MarkerFile"):
            notes.append(message)
        elif _CUT_SHORT.search(message):
            raise damaged(path, "it is cut short")


def _missing_package(error: Exception) -> str | None:
    if isinstance(error, ImportError) and error.name:
        return error.name.partition(".")[0]
    needed = _NEEDS_PACKAGE.search(str(error))
    return needed[1] if needed and isinstance(error, ImportError | RuntimeError) else None


def from_raw(raw: Any, path: Path, volts_per_value: list[float]) -> FileContents:
    """Load the samples, undoing the factor by which MNE multiplied each channel."""
    sfreq = float(raw.info["sfreq"])
    check_signal_size(f"'{path}'", len(raw.ch_names), sfreq)
    n_values = len(raw.ch_names) * int(raw.n_times)
    check_recording_size(f"'{path}'", n_values)
    check_expansion(f"'{path}'", 8 * n_values, _stored_bytes(raw, path))
    if not raw.n_times:
        raise empty(path)
    data = raw.get_data()
    data /= np.array(volts_per_value)[:, None]
    names = fill_names(raw.ch_names)
    in_volts = [channel["unit"] == FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
    # EGI's reader gives each kind of event a channel too, on which they would all be marker 1.
    events = set(raw.annotations.description)
    kinds: list[ChannelKind] = [
        "other" if declared == "stim" and name in events else channel_kind(name, declared)
        for name, declared in zip(names, raw.get_channel_types(), strict=True)
    ]
    onsets = (raw.annotations.onset - raw.first_time).tolist()
    return FileContents(
        sfreq=sfreq,
        channels=names,
        kinds=tuple(kinds),
        microvolts=[
            1e6 * v if ok else None for v, ok in zip(volts_per_value, in_volts, strict=True)
        ],
        data=data,
        markers=sample_markers(zip(onsets, raw.annotations.description, strict=True), sfreq),
    )


def read_fif(path: Path) -> FileContents:
    with guarded_mne(path, "a raw FIF file") as notes:
        raw = mne.io.read_raw_fif(path)
        stored = from_raw(raw, path, [1.0] * len(raw.ch_names))
    # FIF's text is Latin-1, and MNE writes any other letter as its number.
    stored.markers = [
        marker._replace(
            text=re.sub(r"&#\d+;", lambda letter: html.unescape(letter[0]), marker.text)
        )
        for marker in stored.markers
    ]
    stored.notes += notes
    mark_pauses(stored, _spans(raw))
    return stored


def read_brainvision(path: Path) -> FileContents:
    with path.open("rb") as file:
        header = file.read(MAX_TEXT_FILE_BYTES)
    if (n_channels := _header_number(header, b"NumberOfChannels")) > MAX_CHANNELS:
        raise damaged(path, f"it claims {n_channels} channels, and the limit is {MAX_CHANNELS}")
    with guarded_mne(path, "a BrainVision header") as notes:
        raw = mne.io.read_raw_brainvision(path, eog=())
        _check_brainvision_length(raw, header)
        stored = from_raw(raw, path, [channel["range"] for channel in raw.info["chs"]])
    # MNE calls a channel `misc` for any unit that it does not know.
    if "eeg" not in stored.kinds:
        stored.kinds = tuple(map(channel_kind, stored.channels))
    stored.notes += notes
    mark_pauses(stored, _spans(raw))
    stored.markers = sample_markers(
        ((marker.time, _MARKER_TYPES.sub("", marker.text)) for marker in stored.markers),
        stored.sfreq,
    )
    return stored


def read_other(path: Path) -> FileContents:
    name = path.name.casefold()
    if name.endswith(".fif.gz"):
        return read_fif(path)
    # Where an ending has several readers, `read_raw` would hide why each one failed.
    own = {".dat": "read_raw_curry", ".cnt": "read_raw_ant"}.get(path.suffix.casefold())
    with guarded_mne(path, "a recording that MNE reads") as notes:
        try:
            how = {"ch_type": "eeg"} if name.endswith(".data") else {}  # Nicolet's files name none.
            raw = getattr(mne.io, own or "read_raw")(path, **how)
        except ValueError as error:
            if "Unsupported file type" not in str(error):
                raise
            raise FileError(
                f"'{path}' is not a recording that this program or MNE knows by its ending; give a "
                "table the ending .csv, or export the recording as EDF or BrainVision."
            ) from None
        stored = from_raw(raw, path, [1.0] * len(raw.ch_names))
    stored.notes += notes
    mark_pauses(stored, _spans(raw))
    return stored


def _spans(raw: Any) -> list[tuple[float, float, str]]:
    events = raw.annotations
    return list(
        zip(events.onset - raw.first_time, events.duration, events.description, strict=True)
    )


def _stored_bytes(raw: Any, path: Path) -> int:
    """A recording may be a folder, or several files of one name."""
    related = path.rglob("*") if path.is_dir() else path.parent.glob(f"{glob.escape(path.stem)}.*")
    return sum(own.stat().st_size for own in {*related, *map(Path, filter(None, raw.filenames))})


def _header_number(header: bytes, key: bytes) -> int:
    found = re.search(rb"(?im)^%s\s*=\s*(\d{1,30})" % key, header)
    return int(found[1]) if found else 0


def _check_brainvision_length(raw: Any, header: bytes) -> None:
    samples = Path(raw.filenames[0])
    if not re.search(rb"(?im)^DataFormat\s*=\s*ASCII", header):
        frame = len(raw.ch_names) * _BRAINVISION_WIDTHS[raw.orig_format]
        if samples.stat().st_size % frame:
            raise damaged(samples, "it is cut short in the middle of a sample")
    if (claimed := _header_number(header, b"DataPoints")) > raw.n_times:
        raise damaged(samples, f"it is cut short, with {raw.n_times} of {claimed} samples")


def read_cnt(path: Path) -> FileContents:
    with path.open("rb") as file:
        is_ant_neuro = file.read(4) in (b"RIFF", b"RF64")
    if is_ant_neuro:
        return read_other(path)
    with guarded_mne(path, "a Neuroscan CNT file") as notes:
        raw = mne.io.read_raw_cnt(path, data_format=_cnt_sample_format(path))
        stored = from_raw(raw, path, [1e-6] * len(raw.ch_names))
    stored.notes += notes
    return stored


def _cnt_sample_format(path: Path) -> Literal["int16", "int32"]:
    """Tell the width of the samples, which a CNT header does not state."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(_CNT_HEADER_BYTES)
        if len(header) < _CNT_HEADER_BYTES:
            raise damaged(path, f"it is cut short after {size} bytes, inside its header")
        n_channels, sfreq = struct.unpack_from("<H4xH", header, 370)
        n_samples, events_at = struct.unpack_from("<i18xI", header, 864)
        check_signal_size(f"'{path}'", n_channels, sfreq)
        start = _CNT_HEADER_BYTES + _CNT_CHANNEL_BYTES * n_channels
        claimed = max(events_at, start + 2 * n_channels * n_samples)
        if claimed > size:
            raise damaged(path, f"it is cut short, with {size:,} of {claimed:,} bytes")
        if events_at <= start:
            raise empty(path)
        file.seek(events_at)
        if events_at + 9 + int.from_bytes(file.read(5)[1:], "little") > size:
            raise damaged(path, "it is cut short inside its event table")
        if events_at - start in (2 * n_channels * n_samples, 4 * n_channels * n_samples):
            return "int16" if events_at - start == 2 * n_channels * n_samples else "int32"
        file.seek(start)
        words = np.frombuffer(file.read(min(events_at - start, 1 << 22) // 4 * 4), "<i2")
    # The upper half of a 32-bit sample is little more than its sign.
    lower, upper = np.abs(words.reshape(-1, 2).astype(np.int32)).mean(axis=0)
    return "int32" if lower > 8 * upper else "int16"
