"""A session's XDF file: written a chunk at a time, and read back the same way.

Stream 1 is the EEG as it was sent and stream 2 the markers, both stamped on this computer's LSL
clock. Every chunk is whole in itself, so a file that was cut off still opens.
"""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError
from bci_online.core.signal.recording import Layout, Marker

MAGIC = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _FOOTER = 1, 2, 3, 4, 6
_EEG, _MARKERS = 1, 2
_PREFIX = struct.Struct("<BIHI")
_COUNT = struct.Struct("<BI")
_UNITS = {1.0: "microvolts", 1e3: "millivolts", 1e6: "volts"}


def file_start(layout: Layout, now: float) -> bytes:
    version = _xml(_element("info", version="1.0"))
    info = layout.info
    channels = ElementTree.Element("channels")
    for name, kind, scale in zip(info.channels, info.kinds, layout.scales, strict=True):
        facts = {"label": name, "type": kind.upper()}
        if info.unit_known and kind in ("eeg", "eog"):
            facts |= {"unit": _UNITS.get(scale, "counts"), "microvolts_per_unit": repr(scale)}
        channels.append(_element("channel", **facts))
    value_format = "double64" if layout.dtype == "float64" else layout.dtype
    eeg = _stream_header(info.name, "EEG", len(info.channels), info.sfreq, value_format)
    ElementTree.SubElement(eeg, "desc").append(channels)
    markers = _stream_header("bci-online markers", "Markers", 1, 0.0, "string")
    return b"".join(
        [
            MAGIC + struct.pack("<BIH", 4, len(version) + 2, _FILE_HEADER) + version,
            _chunk(_STREAM_HEADER, _EEG, _xml(eeg)),
            _chunk(_STREAM_HEADER, _MARKERS, _xml(markers)),
            *(_chunk(_CLOCK_OFFSET, stream, struct.pack("<dd", now, 0)) for stream in (1, 2)),
        ]
    )


def samples_chunk(layout: Layout, raw: np.ndarray, stamps: FloatArray) -> bytes:
    rows = np.empty(len(stamps), _row_type(layout))
    rows["stamp_size"], rows["stamp"], rows["values"] = 8, stamps, raw
    return _chunk(_SAMPLES, _EEG, _COUNT.pack(4, len(rows)) + rows.tobytes())


def markers_chunk(markers: Sequence[Marker]) -> bytes:
    encoded = [(marker.time, marker.text.encode()) for marker in markers]
    rows = (
        struct.pack("<Bd", 8, time) + _COUNT.pack(4, len(text)) + text for time, text in encoded
    )
    return _chunk(_SAMPLES, _MARKERS, _COUNT.pack(4, len(markers)) + b"".join(rows))


def file_end(n_samples: int, n_markers: int) -> bytes:
    counts = ((_EEG, n_samples), (_MARKERS, n_markers))
    return b"".join(
        _chunk(_FOOTER, stream, _xml(_element("info", sample_count=str(count))))
        for stream, count in counts
    )


def read_samples(path: Path, layout: Layout) -> Iterator[tuple[np.ndarray, FloatArray]]:
    """Yield the EEG as (samples, channels) with its stamps, holding one chunk at a time."""
    row_type = _row_type(layout)
    with path.open("rb") as file:
        for tag, stream, size in _chunks(file, path):
            if (tag, stream) == (_SAMPLES, _EEG):
                body = file.read(size)
                if size < _COUNT.size or (size - _COUNT.size) % row_type.itemsize:
                    raise _damaged(path, file.tell() - size)
                rows = np.frombuffer(body, row_type, offset=_COUNT.size)
                yield rows["values"], rows["stamp"]


def appendable_size(path: Path) -> int:
    """Return where the last whole chunk before any footer ends."""
    end = 0
    with path.open("rb") as file:
        for tag, _, size in _chunks(file, path):
            end = end if tag == _FOOTER else file.tell() + size
    return end


def _chunks(file: BinaryIO, path: Path) -> Iterator[tuple[int, int, int]]:
    """Yield each whole chunk's tag, stream and size, with the file at its body."""
    file_size = path.stat().st_size
    if file.read(len(MAGIC)) != MAGIC:
        raise _damaged(path, 0)
    while len(prefix := file.read(_PREFIX.size)) == _PREFIX.size:
        width, length, tag, stream = _PREFIX.unpack(prefix)
        end = file.tell() + length - 6
        # A power cut can leave zeros where the last chunks should be.
        if end > file_size or not any(prefix):
            return
        if width != 4 or length < 6:
            raise _damaged(path, file.tell() - _PREFIX.size)
        yield tag, stream, length - 6
        file.seek(end)


def _damaged(path: Path, offset: int) -> FileError:
    return FileError(f"{path} is damaged at byte {offset:,}; restore it from a copy.")


def _row_type(layout: Layout) -> np.dtype:
    values = ("values", np.dtype(layout.dtype).newbyteorder("<"), (len(layout.scales),))
    return np.dtype([("stamp_size", "u1"), ("stamp", "<f8"), values])


def _chunk(tag: int, stream: int, body: bytes) -> bytes:
    return _PREFIX.pack(4, len(body) + 6, tag, stream) + body


def _stream_header(
    name: str, kind: str, n_channels: int, sfreq: float, value_format: str
) -> ElementTree.Element:
    shape = {"channel_count": str(n_channels), "nominal_srate": repr(sfreq)}
    return _element("info", name=name, type=kind, channel_format=value_format, **shape)


def _element(tag: str, /, **children: str) -> ElementTree.Element:
    element = ElementTree.Element(tag)
    for key, text in children.items():
        ElementTree.SubElement(element, key).text = "".join(filter(str.isprintable, text))
    return element


def _xml(element: ElementTree.Element) -> bytes:
    return b'<?xml version="1.0"?>' + ElementTree.tostring(element, encoding="utf-8")
