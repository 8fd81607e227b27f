"""Works out what a MATLAB file would take in memory; SciPy believes every size in it."""

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

from bci_online.core.limits import MAX_NESTING, check_expansion

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800
_VALUE_TYPES = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18)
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

    def skip(self, n_elements: int) -> int:
        """Pass over elements of numbers or text; return how many bytes they hold."""
        n_bytes = 0
        for _ in range(n_elements):
            size, self.position = self._element()
            n_bytes += size
        return n_bytes

    def numbers(self) -> tuple[int, ...]:
        size, end = self._element()
        values = self.unpack(f"{min(size, _LONGEST_FIELD) // 4}I")
        self.position = end
        return values

    def _element(self) -> tuple[int, int]:
        """Read a tag; return the element's size and where it ends."""
        (word,) = self.unpack("I")
        if word & 0xFFFF not in _VALUE_TYPES:  # SciPy would crash.
            raise ValueError(f"it has values of the unknown type {word & 0xFFFF}")
        if word >> 16:  # A small element shares 8 bytes with its tag.
            return word >> 16, self.position + 4
        (size,) = self.unpack("I")
        return size, self.position + size + -size % 8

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
        flags = source.unpack("4I")[2]
        kind = flags & 0xFF
        if not (shape := (1,) if kind == _OPAQUE else source.numbers()):  # SciPy would crash.
            raise ValueError("an array has no shape")
        n_values = math.prod(shape)
        if kind == _TEXT:  # Even an empty row becomes a string.
            self._add(_BYTES_PER_VALUE * math.prod(shape[:-1]))
        if n_values > size and kind != _SPARSE:
            raise ValueError(f"an array of {size:,} bytes claims {n_values:,} elements")
        source.skip({_OPAQUE: 3, _OBJECT: 2}.get(kind, 1))  # Its name, and its class's.
        if kind not in (_CELL, _STRUCT, _OBJECT, _FUNCTION, _OPAQUE):
            n_bytes = source.skip((3 if kind == _SPARSE else 1) + bool(flags & _COMPLEX))
            self._add(max(n_bytes, _BYTES_PER_VALUE * n_values * (kind != _SPARSE)))
            return
        n_fields = 1
        if kind in (_STRUCT, _OBJECT):
            name_length = sum(source.numbers()[:1])
            n_fields = source.skip(1) // max(1, name_length)
        self._add(_BYTES_PER_ARRAY * n_values * max(1, n_fields))
        for _ in range(n_values * n_fields):
            inner_kind, inner_size = source.unpack("II")
            if inner_kind != _MATRIX:
                raise ValueError("an array holds fewer than it claims")
            self.matrix(source, inner_size, depth + 1)

    def _add(self, n_bytes: int) -> None:
        self._n_bytes += n_bytes
        check_expansion(self._source_name, self._n_bytes, self._n_stored)
