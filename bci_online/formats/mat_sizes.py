"""Works out what a MATLAB file would take in memory; SciPy believes every size in it."""

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

from bci_online.core.limits import MAX_NESTING, check_expansion

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 5, 16, 17
_BYTES_PER_ARRAY = 400
_BYTES_PER_VALUE = 8
_PIECE_BYTES = 65_536
_LONGEST_FIELD = 1024


def check_version_5_sizes(path: Path) -> None:
    """Walk the arrays' headers. Raises ValueError if an array cannot hold what it claims."""
    walk = _Walk(path)
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end, source = file.tell() + size, _Source(file, order, kind == _COMPRESSED)
            if end > path.stat().st_size:
                raise ValueError("it is cut short")
            if kind == _COMPRESSED:
                kind, size = source.unpack("II")
            if kind == _MATRIX:
                walk.matrix(source, size, 0)
            file.seek(end)


class _Source:
    """A variable's bytes, inflated a piece at a time."""

    def __init__(self, file: BinaryIO, order: str, is_compressed: bool) -> None:
        self.position, self.order = 0, order
        self._file, self._inflater = file, zlib.decompressobj() if is_compressed else None
        self._piece, self._piece_start = b"", 0

    def unpack(self, layout: str) -> tuple[int, ...]:
        layout = self.order + layout
        end = self.position + struct.calcsize(layout)
        while (held := self._piece_start + len(self._piece)) < end:
            start = min(self.position, held)
            self._piece = self._piece[start - self._piece_start :] + self._next_piece()
            self._piece_start = start
        values = struct.unpack_from(layout, self._piece, self.position - self._piece_start)
        self.position = end
        return values

    def element(self) -> tuple[int, int, int]:
        """Read a tag; return the element's type, its size and where it ends."""
        (word,) = self.unpack("I")
        if word >> 16:  # A small element shares 8 bytes with its tag.
            return word & 0xFFFF, word >> 16, self.position + 4
        (size,) = self.unpack("I")
        return word, size, self.position + size + -size % 8

    def numbers(self) -> tuple[int, ...]:
        _, size, end = self.element()
        values = self.unpack(f"{min(size, _LONGEST_FIELD) // 4}I")
        self.position = end
        return values

    def _next_piece(self) -> bytes:
        tail = self._inflater.unconsumed_tail if self._inflater and not self._inflater.eof else b""
        stored = tail or self._file.read(_PIECE_BYTES)
        piece = self._inflater.decompress(stored, _PIECE_BYTES) if self._inflater else stored
        if not piece and (not stored or (self._inflater and self._inflater.eof)):
            raise ValueError("it is cut short")
        return piece


class _Walk:
    def __init__(self, path: Path) -> None:
        self._source_name, self._n_stored, self._n_bytes = f"'{path}'", path.stat().st_size, 0

    def matrix(self, source: _Source, size: int, depth: int) -> None:
        if depth > MAX_NESTING:
            raise ValueError(f"its arrays are nested over {MAX_NESTING} deep")
        if not size:
            return
        end, kind = source.position + size, sum(source.numbers()[:1]) & 0xFF
        n_values = 1 if kind == _OPAQUE else math.prod(source.numbers())
        if n_values > size and kind != _SPARSE:
            raise ValueError(f"an array of {size:,} bytes claims {n_values:,} elements")
        if kind not in (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE):
            self._add(max(size, _BYTES_PER_VALUE * n_values * (kind != _SPARSE)))
            return
        n_arrays = n_values * (self._n_fields(source, kind) if kind in (_STRUCT, _OBJECT) else 1)
        self._add(_BYTES_PER_ARRAY * n_arrays)
        # Beyond its arrays there are only a few names.
        for _ in range(n_arrays + 3):
            if source.position >= end:
                break
            inner_kind, inner_size, inner_end = source.element()
            if inner_end > end + 7:
                raise ValueError("an array is larger than the one that holds it")
            if inner_kind == _MATRIX:
                self.matrix(source, inner_size, depth + 1)
            source.position = max(inner_end, source.position)

    def _n_fields(self, source: _Source, kind: int) -> int:
        for _ in range(1 + (kind == _OBJECT)):  # The array's name, and its class's.
            source.position = source.element()[2]
        name_length = sum(source.numbers()[:1])
        _, size, source.position = source.element()
        return max(1, size // max(1, name_length))

    def _add(self, n_bytes: int) -> None:
        self._n_bytes += n_bytes
        check_expansion(self._source_name, self._n_bytes, self._n_stored)
