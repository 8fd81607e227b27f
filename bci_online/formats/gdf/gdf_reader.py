"""Reads the samples and events of a GDF file."""

import math
import struct
from pathlib import Path
from typing import BinaryIO

import msgspec
import numpy as np
from numpy.typing import NDArray

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.errors import FileError
from bci_online.core.files.written_part import written_size
from bci_online.core.limits import MAX_EVENT_ROWS, check_recording_size, check_signal_size
from bci_online.core.signal.channels import channel_kind, fill_names
from bci_online.core.signal.recording import Marker
from bci_online.formats.file_contents import (
    FileContents,
    damaged,
    empty,
    main_rate_channels,
    sample_markers,
)
from bci_online.formats.gdf.gdf_header import TEXTS_MARK, GdfChannel, GdfHeader, read_header

_INT24, _UINT24, _FLOAT128 = 279, 535, 18
_NUMPY_TYPES = {
    **{0: "i1", 1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4"},
    **{7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"},
}
_WIDTHS = {code: np.dtype(name).itemsize for code, name in _NUMPY_TYPES.items()}
_WIDTHS |= {_INT24: 3, _UINT24: 3, _FLOAT128: 16}
_BYTES_PER_EVENT = {1: 6, 3: 12, 5: 14, 7: 20}
_SPARSE_SAMPLE = 0x7FFF
_READ_BYTES = 1 << 22
_SHORTEST_GAP = 10


def read_gdf(path: Path) -> FileContents:
    """Read a GDF 1.x or 2.x file."""
    file_size = path.stat().st_size
    with path.open("rb") as file:
        header = read_header(file, path, file_size)
        sizes = [_record_bytes(channel, path) for channel in header.channels]
        n_records, notes = _count_records(header, sum(sizes), file_size, path)
        names = fill_names([channel.label for channel in header.channels])
        kinds = [channel_kind(name) for name in names]
        kept, rate_notes = main_rate_channels(names, kinds, [c.per_record for c in header.channels])
        channels = [header.channels[index] for index in kept]
        sfreq = _sfreq(header, channels[0].per_record, path)
        check_signal_size(f"'{path}'", len(kept), sfreq)
        check_recording_size(f"'{path}'", len(kept) * n_records * channels[0].per_record)
        file.seek(header.n_bytes)
        data = _read_digital(file, header, sizes, kept, n_records)
        markers = _read_events(file, header, sfreq, path) if header.n_records > 0 else []
    signals = [row for row, index in enumerate(kept) if kinds[index] in ("eeg", "eog")]
    gaps = _gaps([data[row] for row in signals], [channels[row] for row in signals])
    for values, channel, index in zip(data, channels, kept, strict=True):
        _make_physical(values, channel, names[index], path)
    data[:, gaps] = np.nan
    return FileContents(
        sfreq=sfreq,
        channels=tuple(names[index] for index in kept),
        kinds=tuple(kinds[index] for index in kept),
        microvolts=[channel.microvolts for channel in channels],
        data=data,
        markers=markers,
        notes=notes + rate_notes,
    )


def _record_bytes(channel: GdfChannel, path: Path) -> int:
    if channel.per_record and channel.sample_type not in _WIDTHS:
        raise FileError(
            f"'{path}' stores samples as GDF type {channel.sample_type}, which is not supported; "
            "export it with integer or floating-point samples."
        )
    return channel.per_record * _WIDTHS.get(channel.sample_type, 0)


def _count_records(
    header: GdfHeader, record_bytes: int, file_size: int, path: Path
) -> tuple[int, list[str]]:
    held = file_size - header.n_bytes
    if not record_bytes or (header.n_records in (0, -1) and held < record_bytes):
        raise empty(path)
    if header.n_records in (0, -1):
        note = "The file was never closed: its length is taken from its size, and it has no events."
        return held // record_bytes, [note]
    if header.n_records < 0:
        raise damaged(path, f"its header claims {header.n_records} records")
    if header.n_records * record_bytes > held:
        raise damaged(
            path, f"it is cut short, with {held // record_bytes:,} of {header.n_records:,} records"
        )
    return header.n_records, []


def _sfreq(header: GdfHeader, per_record: int, path: Path) -> float:
    numerator, denominator = header.record_duration
    if not (0 < numerator < 2**32 and denominator > 0):
        raise damaged(path, f"its records last {numerator:g}/{denominator:g} seconds")
    # A duration such as 1/250 is not exact as a float, but the rate should be.
    return float(f"{per_record * denominator / numerator:.14g}")


def _read_digital(
    file: BinaryIO, header: GdfHeader, sizes: list[int], kept: list[int], n_records: int
) -> FloatArray:
    per_record = header.channels[kept[0]].per_record
    starts = np.cumsum([0, *sizes]).tolist()
    data = np.empty((len(kept), n_records * per_record))
    step = max(1, _READ_BYTES // starts[-1])
    for first in range(0, n_records, step):
        count = min(step, n_records - first)
        records = np.frombuffer(file.read(count * starts[-1]), np.uint8).reshape(count, -1)
        span = slice(first * per_record, (first + count) * per_record)
        for row, index in enumerate(kept):
            raw = records[:, starts[index] : starts[index + 1]].ravel()
            data[row, span] = _decode(raw, header.channels[index].sample_type)
    return data


def _decode(raw: NDArray[np.uint8], sample_type: int) -> NDArray[np.number]:
    if sample_type in (_INT24, _UINT24):
        triples = raw.reshape(-1, 3).astype(np.int32)
        values = triples[:, 0] | triples[:, 1] << 8 | triples[:, 2] << 16
        return values - (values >> 23 << 24) if sample_type == _INT24 else values
    if sample_type == _FLOAT128:
        # IEEE binary128, of which the upper half holds nearly all that a float64 can keep.
        low, high = raw.view("<u8").reshape(-1, 2).T
        fraction = 1 + (high & (2**48 - 1)) / 2.0**48 + low / 2.0**112
        exponent = (high >> 48 & 0x7FFF).astype(np.int32) - 16383
        return np.ldexp(np.where(high >> 63, -fraction, fraction), exponent)
    return raw.view(_NUMPY_TYPES[sample_type])


def _gaps(rows: list[FloatArray], channels: list[GdfChannel]) -> BoolArray | slice:
    """Find the missing samples that BioSig writes as the most negative value.

    BioSig reads every sample at or past a rail as missing, which would cost a trial for one
    clipped peak. A gap differs from clipping: all channels hold that one value together.
    """
    if not rows:
        return slice(0)
    held = np.ones(len(rows[0]) - 1, dtype=bool)
    for values, channel in zip(rows, channels, strict=True):
        lowest, highest = sorted(channel.digital)
        floor = -highest if lowest == -highest - 1 else lowest
        held &= (values[1:] <= floor) & (values[1:] == values[:-1])
    gaps = np.zeros(len(rows[0]), dtype=bool)
    for start, stop in np.flatnonzero(np.diff(held, prepend=False, append=False)).reshape(-1, 2):
        gaps[start : stop + 1] = stop + 1 - start >= _SHORTEST_GAP
    return gaps


def _make_physical(values: FloatArray, channel: GdfChannel, name: str, path: Path) -> None:
    if channel.physical == channel.digital:
        return
    (low, high), (digital_low, digital_high) = channel.physical, channel.digital
    gain = (high - low) / (digital_high - digital_low) if digital_high != digital_low else math.nan
    offset = low - gain * digital_low
    if not (math.isfinite(gain) and math.isfinite(offset)):
        raise damaged(
            path,
            f"channel {name} maps {digital_low:g}..{digital_high:g} to {low:g}..{high:g}, "
            "which gives no scale",
        )
    values *= gain
    values += offset


def _read_events(file: BinaryIO, header: GdfHeader, sfreq: float, path: Path) -> list[Marker]:
    start = file.tell()
    if (n_written := written_size(file) - start) <= 0:
        return []
    file.seek(start)
    table = file.read(max(8, n_written))
    if len(table) < 8:
        raise damaged(path, "it is cut short inside its event table")
    mode, short_field = table[0], int.from_bytes(table[1:4], "little")
    if header.version < 1.94:
        rate, count = float(short_field), struct.unpack_from("<I", table, 4)[0]
    else:
        rate, count = struct.unpack_from("<f", table, 4)[0], short_field
    if mode not in _BYTES_PER_EVENT:
        raise damaged(path, f"what follows its samples is no event table (mode {mode})")
    if start + 8 + count * _BYTES_PER_EVENT[mode] > path.stat().st_size:
        raise damaged(path, f"it is cut short inside its table of {count:,} events")
    if count > MAX_EVENT_ROWS:
        raise damaged(path, f"it claims {count:,} events, and the limit is {MAX_EVENT_ROWS:,}")
    table += file.read(max(0, 8 + count * _BYTES_PER_EVENT[mode] - len(table)))
    # The table keeps the signal's rate with less precision, or not at all.
    rounded = abs(rate - sfreq) < 1 if header.version < 1.94 else rate == np.float32(sfreq)
    if rate == 0 or rounded or not count:
        rate = sfreq
    if not 0 < rate < math.inf:
        raise damaged(path, f"its events are counted at {rate:g} Hz")
    positions = np.frombuffer(table, "<u4", count, 8).tolist()
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    texts = header.descriptions | _appended_texts(table[8 + count * _BYTES_PER_EVENT[mode] :], path)
    events = (
        (max(position - 1, 0) / rate, texts.get(code) or str(code))
        for position, code in zip(positions, codes, strict=True)
        if code != _SPARSE_SAMPLE
    )
    return sample_markers(events, sfreq)


def _appended_texts(tail: bytes, path: Path) -> dict[int, str]:
    if not tail.startswith(TEXTS_MARK):
        return {}
    try:
        return msgspec.json.decode(tail.removeprefix(TEXTS_MARK), type=dict[int, str])
    except (msgspec.DecodeError, UnicodeError):
        raise damaged(path, "the texts of its events cannot be read") from None
