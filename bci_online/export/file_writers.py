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
from bci_online.export.pieces import append_mat_matrix, pieces, unloaded_raw, write_edf_samples
from bci_online.export.session_contents import REJECTED, SCORE
from bci_online.formats.gdf import gdf_writer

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
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage")
        pybv.write_brainvision(
            data=np.zeros((len(steps), 1)),
            sfreq=recording.sfreq,
            ch_names=channel_labels(recording),
            fname_base=path.stem,
            folder_out=path.parent,
            resolution=steps,
            unit=["µV" if is_voltage else "n/a" for is_voltage in contents.voltages],
            meas_date=contents.started and contents.started.astimezone(UTC),
        )
    _append_brainvision_markers(path.with_suffix(".vmrk"), contents)
    with path.with_suffix(".eeg").open("wb") as file:
        for piece in pieces(recording.data, filled=as_integers):
            stored = (
                np.rint(piece.T / steps).astype("<i4") if as_integers else piece.T.astype("<f4")
            )
            file.write(stored.tobytes())
    if not as_integers:
        return []
    path.write_bytes(path.read_bytes().replace(b"Format=IEEE_FLOAT_32", b"Format=INT_32", 1))
    return _interpolation(recording) + _rounding("BrainVision", steps[contents.voltages].max() / 2)


def _append_brainvision_markers(path: Path, contents: Contents) -> None:
    """pybv lacks the type `Bad Interval`, which Analyzer and MNE leave out of their epochs."""
    with path.open("a", encoding="utf-8", errors="replace") as file:
        for number, event in enumerate(_annotations(contents), 1 + bool(contents.started)):
            kind = "Bad Interval" if event.name.startswith("BAD_") else "Comment"
            text, length = event.name.replace(",", r"\1"), max(event.n_samples, 1)
            file.write(f"Mk{number}={kind},{text},{event.sample + 1},{length},0\n")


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
    signals, top = [], 2 ** (bits - 1)
    for label, row, is_voltage in zip(labels, recording.data, contents.voltages, strict=True):
        values = row[np.isfinite(row)]
        low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        if not is_voltage and high - low < 2 * top and np.array_equal(values, np.rint(values)):
            high = low + 2 * top - 1  # One step for each code.
        try:
            signal = signal_kind(
                np.full((n_samples + padding) // per_record, low),
                1 / seconds,
                label=label,
                physical_dimension="uV" if is_voltage and recording.info.unit_known else "",
                physical_range=(low, high if high > low else low + 1),
            )
        except ValueError:
            raise DataError(
                f"{path.suffix} cannot hold channel {label}, which runs from {low:g} to {high:g}; "
                "export as .fif."
            ) from None
        signals.append(signal)
    started = contents.started
    outline = kind(
        signals,
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started and started.time().replace(microsecond=0),
        data_record_duration=seconds,
        annotations=[
            edfio.EdfAnnotation(e.sample / recording.sfreq, e.n_samples / recording.sfreq, e.name)
            for e in events
        ],
    )
    errors = write_edf_samples(path, outline, recording.data, per_record)
    error = errors[contents.voltages].max(initial=0.0)
    return notes + _interpolation(recording) + _rounding(path.suffix[1:].upper(), error)


def write_fif(path: Path, contents: Contents) -> list[str]:
    import mne

    recording, events = contents.recording, _annotations(contents, with_bad_channels=False)
    types = [_MNE_TYPES[kind] for kind in recording.info.kinds]
    labels, notes = _short_labels(recording, "ascii", None)
    with mne.use_log_level("error"):
        info = mne.create_info(labels, recording.sfreq, types)
        info["bads"] = [labels[recording.channels.index(name)] for name in contents.bad_channels]
        raw = unloaded_raw(info, recording.data, np.where(contents.voltages, 1e-6, 1.0))
        raw.set_meas_date(contents.started and contents.started.astimezone(UTC))
        names, onsets, durations = _in_seconds(events, recording.sfreq)
        raw.set_annotations(mne.Annotations(onsets, durations, names))
        raw.save(path, fmt="double")
    if foreign := sorted({name for name in names if max(name) > "\xff"}):
        notes.append(f"FIF is Latin-1, so other letters become &#number; in {shortlist(foreign)}.")
    return notes


def write_eeglab(path: Path, contents: Contents) -> list[str]:
    from eeglabio.raw import export_set
    from scipy.io import loadmat, savemat

    recording, events = contents.recording, _annotations(contents)
    if recording.data.nbytes > LARGEST_EEGLAB_BYTES:
        raise DataError("the recording is over the 2 GB that a .set holds; export it as .fif.")
    # EEGLAB filters and cuts up to an event of this name, and not across it.
    events += [Event(event.sample, "boundary") for event in events if event.name == codes.GAP]
    events.sort(key=lambda event: event.sample)
    export_set(
        str(path),
        np.zeros((len(recording.channels), 1)),
        recording.sfreq,
        channel_labels(recording),
        annotations=_in_seconds(events, recording.sfreq) if events else None,
        ch_types=[_MNE_TYPES[kind].upper() for kind in recording.info.kinds],
    )
    n_samples = recording.data.shape[1]
    fields = {
        name: own for name, own in loadmat(path).items() if not name.startswith(("_", "data"))
    }
    savemat(path, fields | {"pnts": float(n_samples), "xmax": (n_samples - 1) / recording.sfreq})
    append_mat_matrix(path, "data", recording.data)
    return []


def write_gdf(path: Path, contents: Contents) -> list[str]:
    """GDF has room for 255 texts, so its scores have no confidence."""
    labels, notes = _short_labels(contents.recording, "utf-8")
    info = msgspec.structs.replace(contents.recording.info, channels=tuple(labels))
    markers = tuple(
        Marker(event.sample / info.sfreq, codes.REJECTED if event.name == REJECTED else event.name)
        for event in _annotations(contents, with_confidence=False)
    )
    recording = Recording(info, contents.recording.data, markers)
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
    return [] if all(np.isfinite(row).all() for row in recording.data) else [sentence]


def _rounding(format_name: str, error: float) -> list[str]:
    sentence = f"{format_name} rounds these samples by up to {error:.2g} µV; .fif keeps them whole."
    return [sentence] if error > PRECISION else []
