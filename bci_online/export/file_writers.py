"""One writer for each format. Each returns sentences about what its format could not hold."""

import unicodedata
import warnings
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError
from bci_online.core.signal import marker_classes as codes
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.recording import Marker, Recording
from bci_online.export.contents import MISSING, Contents, Event, one_line
from bci_online.export.session_contents import REJECTED, SCORE
from bci_online.formats import gdf_writer

PRECISION = 0.01
"""Microvolts; a format that rounds by more says so."""
LABEL_BYTES = 16
LARGEST_EEGLAB_BYTES = 2**31 - 2**24
CHANNEL_TYPES = {"eeg": "EEG", "eog": "EOG", "trigger": "TRIG", "other": "MISC"}
_MNE_TYPES = {"eeg": "eeg", "eog": "eog", "trigger": "stim", "other": "misc"}


def write_brainvision(path: Path, contents: Contents) -> list[str]:
    import pybv

    recording, steps = contents.recording, np.ones(len(contents.voltages))
    # 32-bit floats are the usual kind, but too coarse on an offset above a quarter of a volt.
    as_integers = _single_precision_error(contents) > PRECISION
    if as_integers:
        peaks = [np.abs(row[np.isfinite(row)]).max(initial=1.0) for row in recording.data]
        steps = 2 ** (np.ceil(np.log2(peaks)) - 30)
    events = [
        {
            "onset": event.sample,
            "duration": max(event.n_samples, 1),
            "description": event.name.replace(",", r"\1"),
            "type": "Comment",
            "channels": [],
        }
        for event in _annotations(contents)
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage")
        pybv.write_brainvision(
            data=_in_volts(contents),
            sfreq=recording.sfreq,
            ch_names=channel_labels(recording),
            fname_base=path.stem,
            folder_out=path.parent,
            events=events,
            resolution=steps,
            unit=["µV" if is_voltage else "n/a" for is_voltage in contents.voltages],
            meas_date=contents.started and contents.started.astimezone(UTC),
        )
    if not as_integers:
        return []
    counts = [
        np.rint(_without_missing(row) / step).astype("<i4")
        for row, step in zip(recording.data, steps, strict=True)
    ]
    np.stack(counts, axis=1).tofile(path.with_suffix(".eeg"))
    path.write_bytes(path.read_bytes().replace(b"Format=IEEE_FLOAT_32", b"Format=INT_32", 1))
    return _interpolation(recording) + _rounding("BrainVision", steps[contents.voltages].max() / 2)


def write_edf(path: Path, contents: Contents, bits: int = 16) -> list[str]:
    """Write EDF+, or with 24 bits BDF+."""
    import edfio

    recording, n_samples = contents.recording, contents.recording.data.shape[1]
    kind: Any
    kind, signal_kind = (edfio.Edf, edfio.EdfSignal) if bits == 16 else (edfio.Bdf, edfio.BdfSignal)
    per_record = max(1, round(recording.sfreq))
    seconds = round(per_record / recording.sfreq, 6)
    padding, events = -n_samples % per_record, _annotations(contents)
    events += [Event(n_samples, "BAD_ACQ_SKIP", padding)] if padding else []
    labels, notes = _short_labels(recording, "ascii")
    signals, error, top = [], 0.0, 2 ** (bits - 1)
    for label, row, is_voltage in zip(labels, recording.data, contents.voltages, strict=True):
        values = np.pad(_without_missing(row), (0, padding), "edge")
        low, high = values.min(), values.max()
        if not is_voltage and high - low < 2 * top and np.array_equal(values, np.rint(values)):
            high = low + 2 * top - 1  # One step for each code.
        try:
            signal = signal_kind(
                values,
                per_record / seconds,
                label=label,
                physical_dimension="uV" if is_voltage and recording.info.unit_known else "",
                physical_range=(low, high if high > low else low + 1),
            )
        except ValueError:
            raise DataError(
                f"{path.suffix} cannot hold channel {label}, which runs from {low:g} to {high:g}; "
                "export as .fif."
            ) from None
        error = max(error, is_voltage * np.abs(signal.data - values).max())
        signals.append(signal)
    started = contents.started
    kind(
        signals,
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started and started.time().replace(microsecond=0),
        data_record_duration=seconds,
        annotations=[
            edfio.EdfAnnotation(e.sample / recording.sfreq, e.n_samples / recording.sfreq, e.name)
            for e in events
        ],
    ).write(path)
    return notes + _interpolation(recording) + _rounding(path.suffix[1:].upper(), error)


def write_fif(path: Path, contents: Contents) -> list[str]:
    import mne

    recording, events = contents.recording, _annotations(contents, with_bad_channels=False)
    types = [_MNE_TYPES[kind] for kind in recording.info.kinds]
    labels, notes = _short_labels(recording, "ascii", None)
    with mne.use_log_level("error"):
        info = mne.create_info(labels, recording.sfreq, types)
        info["bads"] = [labels[recording.channels.index(name)] for name in contents.bad_channels]
        raw = mne.io.RawArray(_in_volts(contents), info)
        raw.set_meas_date(contents.started and contents.started.astimezone(UTC))
        names, onsets, durations = _in_seconds(events, recording.sfreq)
        raw.set_annotations(mne.Annotations(onsets, durations, names))
        raw.save(path, fmt="double")
    if foreign := sorted({name for name in names if max(name) > "\xff"}):
        notes.append(f"FIF is Latin-1, so other letters become &#number; in {shortlist(foreign)}.")
    return notes


def write_eeglab(path: Path, contents: Contents) -> list[str]:
    from eeglabio.raw import export_set

    recording, events = contents.recording, _annotations(contents)
    if recording.data.nbytes > LARGEST_EEGLAB_BYTES:
        raise DataError("the recording is over the 2 GB that a .set holds; export it as .fif.")
    # EEGLAB filters and cuts up to an event of this name, and not across it.
    events += [Event(event.sample, "boundary") for event in events if event.name == codes.GAP]
    events.sort(key=lambda event: event.sample)
    export_set(
        str(path),
        _finite_or_nan(recording.data) * 1e-6,
        recording.sfreq,
        channel_labels(recording),
        annotations=_in_seconds(events, recording.sfreq) if events else None,
        ch_types=[_MNE_TYPES[kind].upper() for kind in recording.info.kinds],
        precision="double",
    )
    return []


def write_gdf(path: Path, contents: Contents) -> list[str]:
    """GDF has room for 255 texts, so its scores have no confidence."""
    labels, notes = _short_labels(contents.recording, "utf-8")
    info = msgspec.structs.replace(contents.recording.info, channels=tuple(labels))
    markers = tuple(
        Marker(event.sample / info.sfreq, codes.REJECTED if event.name == REJECTED else event.name)
        for event in _annotations(contents, with_confidence=False)
    )
    recording = Recording(info, _finite_or_nan(contents.recording.data), markers)
    gdf_writer.write_gdf(path, recording)
    coded = gdf_writer.event_codes(recording)
    if listed := [f"{code} is {text}" for text, code in coded.items() if text != str(code)]:
        notes.append(f"Other programs show GDF's events as numbers: {', '.join(listed)}.")
    return notes


WRITERS: dict[str, Callable[[Path, Contents], list[str]]] = {
    ".vhdr": write_brainvision,
    ".edf": write_edf,
    ".bdf": partial(write_edf, bits=24),
    ".fif": write_fif,
    ".set": write_eeglab,
    ".gdf": write_gdf,
}


def channel_labels(recording: Recording) -> list[str]:
    return list(map(one_line, recording.channels))


def _single_precision_error(contents: Contents) -> float:
    rows = zip(contents.recording.data, contents.voltages, strict=True)
    finite = (row[np.isfinite(row)] for row, is_voltage in rows if is_voltage)
    with np.errstate(over="ignore"):
        return max((np.abs(v.astype(np.float32) - v).max(initial=0) for v in finite), default=0.0)


def _annotations(
    contents: Contents, *, with_confidence: bool = True, with_bad_channels: bool = True
) -> list[Event]:
    """Put into the events' texts what the format has no other place for."""
    events = [
        Event(0, f"channel_bad_{name}") for name in contents.bad_channels if with_bad_channels
    ]
    for event in contents.events:
        is_score = event.name.startswith(SCORE) and "valid" not in event.columns
        if with_confidence and is_score and "confidence" in event.columns:
            event = replace(event, name=f"{event.name} {event.columns['confidence']:.2f}")
        events.append(event)
    return [replace(event, name=one_line(event.name)) for event in events]


def _in_seconds(events: list[Event], sfreq: float) -> tuple[list[str], FloatArray, FloatArray]:
    onsets, durations = np.array([(e.sample, e.n_samples) for e in events]).reshape(-1, 2).T / sfreq
    return [event.name for event in events], onsets, durations


def _in_volts(contents: Contents) -> FloatArray:
    data = _finite_or_nan(contents.recording.data)
    data *= np.where(contents.voltages, 1e-6, 1.0)[:, None]
    return data


def _finite_or_nan(data: FloatArray) -> FloatArray:
    return np.where(np.isfinite(data), data, np.nan)


def _without_missing(values: FloatArray) -> FloatArray:
    known = np.flatnonzero(np.isfinite(values))
    if not len(known):
        return np.zeros_like(values)
    return np.interp(np.arange(len(values)), known, values[known])


def _short_labels(
    recording: Recording, encoding: str, n_bytes: int | None = LABEL_BYTES
) -> tuple[list[str], list[str]]:
    """Return different labels that fit a header, and a sentence if some had to change."""
    labels: list[str] = []
    for row, name in enumerate(channel_labels(recording), 1):
        plain = unicodedata.normalize("NFKD", name) if encoding == "ascii" else name
        label = plain.encode(encoding, "ignore")[:n_bytes].decode(encoding, "ignore").strip()
        is_taken = label in labels or (label != name and label in recording.channels)
        labels.append(f"Ch#{row}" if is_taken or not label else label)
    pairs = zip(recording.channels, labels, strict=True)
    changed = [f"{name} to {label}" for name, label in pairs if name != label]
    return labels, [f"Channels renamed to fit the format: {shortlist(changed)}."] * bool(changed)


def _interpolation(recording: Recording) -> list[str]:
    sentence = f"The file cannot hold missing values; they are interpolated, under {MISSING}."
    return [] if np.isfinite(recording.data).all() else [sentence]


def _rounding(format_name: str, error: float) -> list[str]:
    sentence = f"{format_name} rounds these samples by up to {error:.2g} µV; .fif keeps them whole."
    return [sentence] if error > PRECISION else []
