"""Opens a recording of any supported format, in microvolts and with its markers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
from msgspec import structs

from bci_online.formats.gdf_writer import write_gdf
from bci_online.formats.labels import reveal_cues
from bci_online.formats.stored import Stored, empty
from bci_online.formats.triggers import TriggerSteps
from bci_online.ground.channels import ChannelKind, find_channel, shortlist
from bci_online.ground.errors import DataError, FileError, OptionError
from bci_online.ground.limits import MAX_MARKER_LENGTH, MAX_MARKERS_PER_SECOND
from bci_online.ground.recording import Marker, Recording, SignalInfo

__all__ = ["SUFFIXES", "read_recording", "write_gdf"]

# A module in this package and its function, imported only when such a file is opened.
_READERS = {
    ".gdf": ("gdf_reader", "read_gdf"),
    ".edf": ("edf_reader", "read_edf"),
    ".bdf": ("edf_reader", "read_edf"),
    ".xdf": ("xdf_reader", "read_xdf"),
    ".vhdr": ("mne_readers", "read_brainvision"),
    ".cnt": ("mne_readers", "read_cnt"),
    ".fif": ("mne_readers", "read_fif"),
}
SUFFIXES = tuple(_READERS)
"""The file endings that `read_recording` opens."""

_MOST_STEPS_PER_SAMPLE = 0.25
_CODE_TOLERANCE = 0.3


def read_recording(
    path: str | Path,
    *,
    channel_names: Sequence[str] | None = None,
    scale: float | None = None,
    trigger_channel: str | None = None,
    labels: str | Path | None = None,
) -> Recording:
    """Read a recording file or a session folder.

    `channel_names` renames all channels, or the EEG ones, in order. `scale` is microvolts per
    stored value and replaces the file's unit. `trigger_channel` names the one channel whose steps
    are markers. `labels` is a file with the true classes of hidden cues.
    """
    path = Path(path)
    if scale is not None and not 0 < scale < math.inf:
        raise OptionError(f"--scale is {scale:g}; give the microvolts per stored value, above 0.")
    try:
        if folder := _session_folder(path):
            recording = _read_session(folder, channel_names, scale, trigger_channel)
        else:
            with np.errstate(all="ignore"):
                stored = _reader(path)(path)
                recording = _settle(stored, path, channel_names, scale, trigger_channel)
    except OSError as error:
        raise FileError(
            f"'{path}' cannot be read ({error.strerror or error}); check the path and its rights."
        ) from None
    except MemoryError:
        raise FileError(f"'{path}' does not fit in memory; split it into parts.") from None
    if labels is None:
        return recording
    return _with_labels(recording, Path(labels))


def _session_folder(path: Path) -> Path | None:
    if path.name == "recording.xdf" and path.with_name("session.json").is_file():
        return path.parent
    return path if path.is_dir() else None


def _read_session(
    folder: Path, channel_names: Sequence[str] | None, scale: float | None, trigger: str | None
) -> Recording:
    recording: Recording = _imported("session_reader", "read_session_recording")(folder)
    if channel_names is None and scale is None and trigger is None:
        return recording
    info = recording.info
    stored = Stored(
        sfreq=info.sfreq,
        channels=info.channels,
        kinds=info.kinds,
        microvolts=[1.0 if info.unit_known else None] * len(info.channels),
        data=np.array(recording.data),
        markers=list(recording.markers),
        stamps=recording.stamps,
    )
    settled = _settle(stored, folder, channel_names, scale, trigger)
    renamed = structs.replace(settled.info, name=info.name)
    recording = replace(recording, info=renamed, data=settled.data)
    # The journal holds the markers that the engine got, so it no longer applies to new ones.
    return replace(recording, markers=settled.markers, journal=None) if trigger else recording


def _imported(module: str, function: str) -> Callable:
    return getattr(import_module(f"{__package__}.{module}"), function)


def _reader(path: Path) -> Callable[[Path], Stored]:
    if not path.is_file():
        raise FileError(f"the recording '{path}' does not exist; check the path.")
    suffix = path.suffix.casefold()
    if suffix not in _READERS:
        header = path.with_suffix(".vhdr")
        way_out = f"give a session folder or a file ending in {', '.join(SUFFIXES)}"
        raise FileError(
            f"'{path}' is not a recording that can be opened; "
            + (f"give its header, '{header}'." if header.is_file() else f"{way_out}.")
        )
    if not path.stat().st_size:
        raise empty(path)
    return _imported(*_READERS[suffix])


def _settle(
    stored: Stored,
    path: Path,
    channel_names: Sequence[str] | None,
    scale: float | None,
    trigger_channel: str | None,
) -> Recording:
    if not stored.data.shape[1]:
        raise empty(path)
    info = SignalInfo(path.stem, stored.sfreq, stored.channels, stored.kinds)
    if channel_names is not None:
        info = info.renamed(channel_names)
    triggers = [row for row, kind in enumerate(info.kinds) if kind == "trigger"]
    if trigger_channel is not None:
        triggers = [_trigger_row(trigger_channel, info)]
        info = _with_kind(info, triggers, "trigger")
    if scale is None:
        info = _without_unitless_eeg(stored, info)
    for row in triggers:
        _add_trigger_markers(stored, row, info.channels[row])
    info = structs.replace(info, unit_known=_convert_to_microvolts(stored, info, scale))
    markers = _checked_markers(stored, path)
    _note_missing_values(stored, info)
    return Recording(info, stored.data, markers, stored.stamps, tuple(stored.notes))


def _trigger_row(name: str, info: SignalInfo) -> int:
    row = find_channel(name, info.channels)
    if row is None:
        raise OptionError(
            f"--trigger-channel is {name}, but '{info.name}' has {shortlist(info.channels)}; "
            "name one of those."
        )
    return row


def _add_trigger_markers(stored: Stored, row: int, name: str) -> None:
    values = stored.data[row]
    # A file's scaling leaves whole codes slightly off, such as 768.99 for 769.
    whole = np.rint(values)
    if np.any(np.abs(whole) >= 1) and not np.any(np.abs(values - whole) > _CODE_TOLERANCE):
        values[:] = whole
    times = np.arange(len(values)) / stored.sfreq if stored.stamps is None else stored.stamps
    n_steps = np.count_nonzero(np.abs(np.diff(values)) > 0)
    if n_steps > max(stored.sfreq, _MOST_STEPS_PER_SAMPLE * len(values)):
        stored.notes.append(f"Channel {name} changes too often for a trigger and gives no markers.")
        return
    if abs(values[0]) > 0 and np.any(values == 0):
        stored.notes.append(
            f"Channel {name} begins at {values[0]:g}; with no onset, it is no marker."
        )
    # Many programs write each event both to their table and to the trigger channel.
    listed = {(round(marker.time * stored.sfreq), marker.text) for marker in stored.markers}
    for step in TriggerSteps().feed(values, times):
        sample = round(step.time * stored.sfreq)
        if not any((sample + shift, step.text) in listed for shift in (-1, 0, 1)):
            stored.markers.append(step)


def _without_unitless_eeg(stored: Stored, info: SignalInfo) -> SignalInfo:
    """Where most EEG channels have a voltage unit, one that has none is some other sensor."""
    eeg = [row for row, kind in enumerate(info.kinds) if kind == "eeg"]
    unitless = [row for row in eeg if stored.microvolts[row] is None]
    if not 0 < 2 * len(unitless) < len(eeg):
        return info
    names = shortlist([info.channels[row] for row in unitless])
    stored.notes.append(f"Not taken for EEG, for having no voltage unit: {names}.")
    return _with_kind(info, unitless, "other")


def _with_kind(info: SignalInfo, rows: list[int], kind: ChannelKind) -> SignalInfo:
    kinds = tuple(kind if row in rows else old for row, old in enumerate(info.kinds))
    return structs.replace(info, kinds=kinds)


def _convert_to_microvolts(stored: Stored, info: SignalInfo, scale: float | None) -> bool:
    """Scale the data in place, and tell whether the EEG is now in microvolts."""
    factors = [
        scale if scale is not None and kind in ("eeg", "eog") else factor
        for kind, factor in zip(info.kinds, stored.microvolts, strict=True)
    ]
    eeg = [factor for kind, factor in zip(info.kinds, factors, strict=True) if kind == "eeg"]
    if None in (eeg or factors):
        return False
    for values, kind, factor in zip(stored.data, info.kinds, factors, strict=True):
        if factor is not None and kind != "trigger":
            values *= factor
    return True


def _checked_markers(stored: Stored, path: Path) -> tuple[Marker, ...]:
    markers = sorted((m for m in stored.markers if m.text), key=lambda marker: marker.time)
    times = np.array([marker.time for marker in markers])
    if np.any(times[MAX_MARKERS_PER_SECOND:] - times[:-MAX_MARKERS_PER_SECOND] < 1):
        raise DataError(
            f"'{path}' has more than {MAX_MARKERS_PER_SECOND} markers in one second; "
            "export it without the events that are not cues."
        )
    if n_long := sum(len(marker.text) > MAX_MARKER_LENGTH for marker in markers):
        stored.notes.append(f"Markers cut to {MAX_MARKER_LENGTH} characters: {n_long}.")
    start, end = 0.0, stored.data.shape[1] / stored.sfreq
    if stored.stamps is not None:
        start, end = stored.stamps.min(), stored.stamps.max() + 1 / stored.sfreq
    if n_outside := np.count_nonzero((times < start) | (times > end)):
        stored.notes.append(f"Markers that lie outside the EEG: {n_outside} of {len(markers)}.")
    return tuple(Marker(marker.time, marker.text[:MAX_MARKER_LENGTH]) for marker in markers)


def _note_missing_values(stored: Stored, info: SignalInfo) -> None:
    missing = np.zeros(stored.data.shape[1], dtype=bool)
    for values, kind in zip(stored.data, info.kinds, strict=True):
        values[np.isinf(values)] = np.nan
        if kind == "eeg":
            missing |= np.isnan(values)
    if n_missing := np.count_nonzero(missing):
        stored.notes.append(f"Samples with missing EEG values: {n_missing:,} of {len(missing):,}.")


def _with_labels(recording: Recording, labels: Path) -> Recording:
    markers = reveal_cues(recording.markers, labels)
    journal = recording.journal
    if journal is not None:
        pairs = zip(recording.markers, markers, strict=True)
        texts = {old: new.text for old, new in pairs}
        journal = tuple(
            structs.replace(entry, text=texts.get(Marker(entry.time, entry.text), entry.text))
            for entry in journal
        )
    return replace(recording, markers=markers, journal=journal)
