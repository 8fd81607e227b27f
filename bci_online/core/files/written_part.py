"""Finds where a file's content ends: a power cut can leave gigabytes of NUL after it."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_BLOCK_BYTES = 65_536
_PROBES = 64
_NULS = bytes(_BLOCK_BYTES)


def written_size(file: BinaryIO) -> int:
    """Return the file's size in bytes without the NULs at its end. This moves its position."""
    end = file.seek(0, io.SEEK_END)
    # A long tail is only sampled, in ever shorter strides, so that its length costs no time.
    stride = end
    while (stride := stride // _PROBES) > _BLOCK_BYTES:
        while end > stride and not (_block_before(file, end) or _block_before(file, end - stride)):
            end -= stride
    while end and not (block := _block_before(file, end)):
        end = max(0, end - _BLOCK_BYTES)
    return end and max(0, end - _BLOCK_BYTES) + len(block)


def whole_lines_size(file: BinaryIO) -> int:
    """Return the size in bytes up to the last line end; what follows was cut off by a crash."""
    end = written_size(file)
    while end and b"\n" not in (block := _block_before(file, end)):
        end = max(0, end - _BLOCK_BYTES)
    return end and max(0, end - _BLOCK_BYTES) + block.rindex(b"\n") + 1


def first_bytes(file: BinaryIO, size: int) -> io.BufferedReader:
    """Return a view of an open `file` that starts at its beginning and ends after `size` bytes."""
    file.seek(0)
    return io.BufferedReader(_FirstBytes(file, size), _BLOCK_BYTES)


def cut_to_whole_lines(path: Path) -> None:
    """Take off a log's half-written end, so that more lines can be appended."""
    with path.open("r+b") as file:
        file.truncate(whole_lines_size(file))


def _block_before(file: BinaryIO, end: int) -> bytes:
    start = file.seek(max(0, end - _BLOCK_BYTES))
    block = file.read(end - start)
    return b"" if block == _NULS else block.rstrip(b"\0")


class _FirstBytes(io.RawIOBase):
    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self._size = file, size

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            return self._file.seek(self._size + offset)
        return self._file.seek(offset, whence)

    def readinto(self, buffer: "WriteableBuffer") -> int:
        room = memoryview(buffer)
        data = self._file.read(max(0, min(len(room), self._size - self._file.tell())))
        room[: len(data)] = data
        return len(data)
