"""Checks an XDF file's structure, since pyxdf believes every size and skips damage quietly."""

import struct
from pathlib import Path
from typing import BinaryIO
from xml.etree import ElementTree

from bci_online.core.errors import FileError
from bci_online.core.files.written_part import written_size
from bci_online.formats.file_contents import damaged

_STREAM_HEADER, _SAMPLES = 2, 3
# A string takes at least the two bytes that give its length.
_LEAST_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}
_LEAST_BYTES["string"] = 2


def whole_chunks_end(path: Path, headers: dict[int, ElementTree.Element]) -> int:
    """Return where the last whole chunk ends; a recorder that was killed leaves a part of one.

    Each stream's header is put into `headers`.
    """
    size = path.stat().st_size
    sample_bytes: dict[int, int] = {}
    with path.open("rb") as file:
        if (magic := file.read(4)) != b"XDF:":
            raise FileError(
                f"'{path}' is not an XDF file: it begins with {magic!r}; "
                "give it the ending of its real format."
            )
        while (start := file.tell()) < size:
            length = _read_count(file)
            if length is None and file.tell() < written_size(file):
                raise damaged(path, f"no chunk begins at byte {start:,}")
            if length is None or file.tell() + length > size:
                return start
            end = file.tell() + length
            if length < 2 or not _chunk_fits(file, end, sample_bytes, headers, path):
                raise damaged(path, f"the chunk at byte {start:,} does not hold what it claims")
            file.seek(end)
    return size


def _read_count(file: BinaryIO) -> int | None:
    width = int.from_bytes(file.read(1))
    raw = file.read(width) if width in (1, 4, 8) else b""
    return int.from_bytes(raw, "little") if raw and len(raw) == width else None


def _chunk_fits(
    file: BinaryIO,
    end: int,
    sample_bytes: dict[int, int],
    headers: dict[int, ElementTree.Element],
    path: Path,
) -> bool:
    (tag,) = struct.unpack("<H", file.read(2))
    if tag not in (_STREAM_HEADER, _SAMPLES):
        return True
    if file.tell() + 4 > end:
        return False
    (stream,) = struct.unpack("<I", file.read(4))
    if tag == _STREAM_HEADER:
        headers[stream], sample_bytes[stream] = _read_header(file.read(end - file.tell()), path)
        return True
    count = _read_count(file)
    if count is None or stream not in sample_bytes:
        return False
    return count * sample_bytes[stream] <= end - file.tell()


def _read_header(xml: bytes, path: Path) -> tuple[ElementTree.Element, int]:
    """Also return the least number of bytes that a sample takes."""
    try:
        info = ElementTree.fromstring(xml.decode("utf-8", "replace"))
        n_channels = int(info.findtext("channel_count", ""))
        width = _LEAST_BYTES[info.findtext("channel_format", "")]
    except (ElementTree.ParseError, ValueError, KeyError) as error:
        raise damaged(path, f"a stream's header cannot be read ({error})") from None
    if n_channels < 0:
        raise damaged(path, f"a stream claims {n_channels} channels")
    return info, 1 + n_channels * width
