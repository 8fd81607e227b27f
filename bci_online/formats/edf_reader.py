"""EDF and BDF through MNE, after checking what MNE would read wrongly without a word."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci_online.core.errors import FileError
from bci_online.core.limits import MAX_CHANNELS, check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names, microvolts_per
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker
from bci_online.formats.edf_annotations import events_of, record_onset
from bci_online.formats.file_contents import (
    FileContents,
    damaged,
    empty,
    header_text,
    main_rate_channels,
)
from bci_online.formats.mne_readers import from_raw, guarded_mne

_BLOCK = 256
_FIELD_WIDTHS = {
    **{"label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8},
    **{"digital_min": 8, "digital_max": 8, "filters": 80, "per_record": 8},
}
_ANNOTATIONS = (b"EDF Annotations", b"BDF Annotations")
_ONSET_ROUNDING_SECONDS = 0.002
_SHIFT_JIS_MICROVOLT = b"\x83\xcaV"
# MNE takes every other unit, and none, for volts.
_MNE_FACTORS = {b"uV": 1e-6, b"\xb5V": 1e-6, _SHIFT_JIS_MICROVOLT: 1e-6, b"mV": 1e-3}
_BIOSEMI_TRIGGER_BITS = 0xFFFF
_SURELY_TEXT_MODE = 20
_SEARCHED_BYTES = 100_000_000


@dataclass(frozen=True)
class _EdfHeader:
    """The layout of the file. The patient fields are never parsed."""

    is_bdf: bool
    is_discontinuous: bool
    n_records: int
    record_seconds: float
    fields: dict[str, list[bytes]]
    per_record: list[int]

    @property
    def n_bytes(self) -> int:
        return _BLOCK * (len(self.per_record) + 1)

    def bytes_before(self, channel: int | None = None) -> int:
        """Return where a channel begins in a record or, with none, the record's size."""
        return sum(self.per_record[:channel]) * (3 if self.is_bdf else 2)


def read_edf(path: Path) -> FileContents:
    """Read an EDF, EDF+, BDF or BDF+ file."""
    header = _read_header(path)
    labels = header.fields["label"]
    signals = [index for index, label in enumerate(labels) if label not in _ANNOTATIONS]
    if not any(header.per_record[index] for index in signals):
        raise empty(path)
    n_records, notes = _count_records(header, path)
    names = fill_names([header_text(labels[index]) for index in signals])
    units = [header.fields["unit"][index] for index in signals]
    kinds = [channel_kind(name) for name in names]
    kept, rate_notes = main_rate_channels(names, kinds, [header.per_record[i] for i in signals])
    sfreq = header.per_record[signals[kept[0]]] / header.record_seconds
    check_signal_size(f"'{path}'", len(kept), sfreq)
    for row in kept:
        _check_scale(header, signals[row], names[row], path)
    # BioSemi's status is a word of bits, to which the header's scale does not apply.
    status = [row for row in kept if header.is_bdf and names[row].casefold() == "status"][:1]
    factors = [1.0 if row in status else _MNE_FACTORS.get(units[row], 1.0) for row in kept]
    dropped = [labels[index] for row, index in enumerate(signals) if row not in kept]
    with guarded_mne(path, "BDF" if header.is_bdf else "EDF") as mne_notes:
        stored = from_raw(_open(path, header, dropped, bool(status)), path, factors)
    for values in (stored.data[kept.index(row)] for row in status):
        values[:] = values.astype(np.int64) & _BIOSEMI_TRIGGER_BITS
    stored.channels = tuple(names[row] for row in kept)
    stored.kinds = tuple(kinds[row] for row in kept)
    stored.microvolts = [_microvolts(units[row]) for row in kept]
    stored.notes += notes + rate_notes
    if not _follow_onsets(stored, header, n_records, path):
        stored.notes += mne_notes
    return stored


def _open(path: Path, header: _EdfHeader, dropped: list[bytes], has_status: bool) -> Any:
    read = mne.io.read_raw_bdf if header.is_bdf else mne.io.read_raw_edf
    exclude = [label.decode("latin-1") for label in dropped]
    stim_channel = "status" if has_status else None
    try:
        return read(path, exclude=exclude, stim_channel=stim_channel)
    except Exception as error:
        if not isinstance(error.__cause__, UnicodeDecodeError):
            raise
    return read(path, exclude=exclude, stim_channel=stim_channel, encoding="latin-1")


def _microvolts(unit: bytes) -> float | None:
    return 1.0 if unit == _SHIFT_JIS_MICROVOLT else microvolts_per(header_text(unit))


def _number(field: bytes, what: str, path: Path) -> float:
    try:
        number = float(header_text(field).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise damaged(path, f"its header gives {header_text(field)!r} as {what}")
    return number


def _read_header(path: Path) -> _EdfHeader:
    is_bdf = path.suffix.casefold() == ".bdf"
    with path.open("rb") as file:
        fixed = file.read(_BLOCK)
        if not fixed.startswith(b"\xffBIOSEMI" if is_bdf else b"0"):
            raise FileError(
                f"'{path}' is not {'a BDF' if is_bdf else 'an EDF'} file: it begins with "
                f"{fixed[:8]!r}; give it the ending of its real format."
            )
        if len(fixed) < _BLOCK:
            raise damaged(path, f"it is cut short after {len(fixed)} bytes, inside its header")
        count = int(_number(fixed[252:256], "the number of channels", path))
        if not 0 <= count <= MAX_CHANNELS + 1:
            raise damaged(path, f"it claims {count} channels, and the limit is {MAX_CHANNELS}")
        if path.stat().st_size < _BLOCK * (count + 1):
            raise damaged(path, f"it is cut short inside the header of its {count} channels")
        fields = {
            name: [file.read(width).strip() for _ in range(count)]
            for name, width in _FIELD_WIDTHS.items()
        }
    per_record = [int(_number(f, "a number of samples", path)) for f in fields["per_record"]]
    if min(per_record, default=0) < 0:
        raise damaged(path, f"it claims {min(per_record)} samples in a record")
    return _EdfHeader(
        is_bdf=is_bdf,
        is_discontinuous=fixed[195:197] == b"+D",
        n_records=int(_number(fixed[236:244], "the number of records", path)),
        record_seconds=_number(fixed[244:252], "the duration of a record", path),
        fields=fields,
        per_record=per_record,
    )


def _count_records(header: _EdfHeader, path: Path) -> tuple[int, list[str]]:
    if header.record_seconds <= 0:
        raise damaged(path, f"its records last {header.record_seconds:g} seconds")
    n_bytes = path.stat().st_size - header.n_bytes
    held = n_bytes // header.bytes_before()
    if held < header.n_records:
        raise damaged(path, f"it is cut short, with {held:,} of {header.n_records:,} records")
    if not held:
        raise empty(path)
    excess = n_bytes - max(header.n_records, 0) * header.bytes_before()
    if not excess:
        return held, []
    with path.open("rb") as file:
        content = file.read(_SEARCHED_BYTES)
    n_added = content.count(b"\r\n")
    if content.count(b"\n") == n_added >= min(excess, _SURELY_TEXT_MODE):
        raise damaged(
            path, f"a transfer in text mode changed its line ends and added {n_added:,} bytes"
        )
    if held > header.n_records:
        return held, ["The file was never closed: its length is taken from its size."]
    return held, [f"Bytes left out after the last record: {excess:,}."]


def _annotations(header: _EdfHeader, n_records: int, path: Path) -> Iterator[bytes]:
    """Yield what each record has in its annotation channels, if there are any."""
    channels = [i for i, label in enumerate(header.fields["label"]) if label in _ANNOTATIONS]
    spans = [(header.bytes_before(i), header.bytes_before(i + 1)) for i in channels]
    size = header.bytes_before()
    with path.open("rb") as file:
        for record in range(n_records if spans else 0):
            parts = []
            for start, end in spans:
                file.seek(header.n_bytes + record * size + start)
                parts.append(file.read(end - start))
            yield b"\x00".join(parts)


def _follow_onsets(stored: FileContents, header: _EdfHeader, n_records: int, path: Path) -> bool:
    """In EDF+ each record states its onset, which MNE ignores: cues after a gap would shift.

    Return whether there are gaps. Files that call themselves continuous have them too.
    """
    stated = map(record_onset, _annotations(header, n_records, path))
    onsets = np.array([math.nan if onset is None else onset for onset in stated])
    shifts = onsets - onsets[:1] - np.arange(len(onsets)) * header.record_seconds
    tolerance = max(1 / stored.sfreq, _ONSET_ROUNDING_SECONDS)
    if np.all(np.abs(shifts) <= tolerance):
        return False
    if len(wrong := np.flatnonzero(~(np.diff(shifts, prepend=0) >= -tolerance))):
        cause = f"record {wrong[0] + 1} states no time, or one before the last one's end"
        if header.is_discontinuous:
            raise damaged(path, cause)
        stored.notes.append(f"The file is read as continuous, but {cause}; cues may be misplaced.")
        return False
    per_record = stored.data.shape[1] // n_records
    stored.stamps = np.arange(stored.data.shape[1]) / stored.sfreq + np.repeat(shifts, per_record)
    events = (event for own in _annotations(header, n_records, path) for event in events_of(own))
    stored.markers = [Marker(time - float(onsets[0]), marker_text(text)) for time, text in events]
    gaps = np.diff(shifts)
    stored.notes.append(
        f"Gaps between the file's records: {np.count_nonzero(gaps > tolerance)}, "
        f"{shifts[-1]:.3g} s in all."
    )
    return True


def _check_scale(header: _EdfHeader, channel: int, name: str, path: Path) -> None:
    low, high = (
        _number(header.fields[field][channel], f"the range of channel {name}", path)
        for field in ("digital_min", "digital_max")
    )
    if low == high and channel_kind(name) == "eeg":
        raise damaged(path, f"channel {name} ranges from {low:g} to {high:g}, which gives no scale")
