"""Writes samples a piece at a time. The libraries write the rest: each would copy the whole."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray

PIECE_VALUES = 1_000_000
_EDF_BLOCK, _EDF_BYTES_BEFORE_COUNTS, _EDF_FIELD = 256, 216, 8
_MAT_INT8, _MAT_INT32, _MAT_UINT32, _MAT_DOUBLE, _MAT_MATRIX, _MAT_DOUBLE_CLASS = 1, 5, 6, 9, 14, 6


def pieces(data: FloatArray, *, filled: bool = False, multiple: int = 1) -> Iterator[FloatArray]:
    """Yield copies of `data` (channels, samples) in order, each a `multiple` of samples long.

    The last is padded with its last sample. What is not finite is NaN, or if `filled` interpolated.
    """
    anchors = [_beside_the_missing(row) for row in data] if filled else []
    step = multiple * max(1, PIECE_VALUES // (len(data) * multiple))
    for start in range(0, data.shape[1], step):
        piece = finite_or_nan(data[:, start : start + step])
        for values, row, known in zip(piece, data, anchors, strict=False):
            if len(missing := np.flatnonzero(np.isnan(values))):
                values[missing] = np.interp(start + missing, known, row[known]) if len(known) else 0
        yield np.pad(piece, ((0, 0), (0, -piece.shape[1] % multiple)), "edge")


def finite_or_nan(data: FloatArray) -> FloatArray:
    return np.where(np.isfinite(data), data, np.nan)


def write_edf_samples(path: Path, outline: Any, data: FloatArray, per_record: int) -> FloatArray:
    """Write `outline`, edfio's file with one sample a record, with `data` in place of those.

    Return by how much each channel was rounded.
    """
    content, n_channels = outline.to_bytes(), len(data)
    width, n_header = 3 if content[0] == 0xFF else 2, outline.bytes_in_header_record
    header = bytearray(content[:n_header])
    counts_at = _EDF_BLOCK + (n_header // _EDF_BLOCK - 1) * _EDF_BYTES_BEFORE_COUNTS
    counts = str(per_record).encode().ljust(_EDF_FIELD) * n_channels
    header[counts_at : counts_at + len(counts)] = counts
    records = np.frombuffer(content, np.uint8, offset=n_header)
    annotations = records.reshape(outline.num_data_records, -1)[:, n_channels * width :]
    ranges = np.array([(*own.physical_range, *own.digital_range) for own in outline.signals])
    low, high, digital_low, digital_high = ranges.T[:, :, None]
    gain, errors = (high - low) / (digital_high - digital_low), np.zeros(n_channels)
    with path.open("wb") as file:
        file.write(header)
        for piece in pieces(data, filled=True, multiple=per_record):
            steps = np.clip(np.rint((piece - low) / gain), 0, digital_high - digital_low)
            errors = np.maximum(errors, np.abs(low + steps * gain - piece).max(axis=1))
            digital = (steps + digital_low).reshape(n_channels, -1, per_record).swapaxes(0, 1)
            stored = digital.astype("<i4", order="C").view(np.uint8).reshape(len(digital), -1, 4)
            own, annotations = np.split(annotations, [len(digital)])
            file.write(np.hstack([stored[..., :width].reshape(len(digital), -1), own]).tobytes())
    return errors


def append_mat_matrix(path: Path, name: str, data: FloatArray) -> None:
    """Add a matrix of doubles to a MATLAB file of version 5 that this computer wrote."""
    head = struct.pack("=4I", _MAT_UINT32, 8, _MAT_DOUBLE_CLASS, 0)
    head += struct.pack("=4I", _MAT_INT32, 8, *data.shape)
    head += struct.pack("=2I8s", _MAT_INT8, len(name), name.encode())
    head += struct.pack("=2I", _MAT_DOUBLE, 8 * data.size)
    with path.open("ab") as file:
        file.write(struct.pack("=2I", _MAT_MATRIX, len(head) + 8 * data.size) + head)
        for piece in pieces(data):
            file.write(piece.T.tobytes())


def unloaded_raw(info: Any, data: FloatArray, factors: FloatArray) -> Any:
    """Return an MNE `Raw` that multiplies each channel by its factor only as it is read."""
    from mne.io import BaseRaw

    class ScaledRaw(BaseRaw):
        def _read_segment_file(
            self, out: FloatArray, rows: Any, _: int, start: int, stop: int, *unused: Any
        ) -> None:
            out[:] = finite_or_nan(data[rows, start:stop]) * factors[rows, None]

    return ScaledRaw(info, preload=False, last_samps=[data.shape[1] - 1], filenames=[None])


def _beside_the_missing(row: FloatArray) -> np.ndarray:
    finite = np.isfinite(row)
    edges = np.flatnonzero(finite[1:] != finite[:-1])
    return np.unique(edges + finite[edges + 1])
