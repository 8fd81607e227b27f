"""Reads the lines of a session's logs, less the end that a crash cut off."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np

from bci_online.core.files.written_part import first_bytes, whole_lines_size
from bci_online.core.limits import MAX_JSON_BYTES

# Small enough for the allocator to reuse its memory; with whole files, page faults cost the most.
BLOCK_BYTES = 120_000
_START = b'{"topic":'
_WORD = 8


class Topic(msgspec.Struct):
    topic: str


def whole_lines(path: Path) -> Iterator[bytes]:
    """Yield each whole line. One past the limit comes in pieces, none of them JSON."""
    with path.open("rb") as file, first_bytes(file, whole_lines_size(file)) as whole:
        while line := whole.readline(MAX_JSON_BYTES):
            yield line


def lines_of(path: Path, topics: Sequence[str]) -> list[list[bytes]]:
    """Return each topic's whole lines. Raises msgspec's error on a line that is no message.

    This is many times quicker than decoding all. A topic is known by its first seven letters.
    """
    found: list[list[bytes]] = [[] for _ in topics]
    with path.open("rb") as file, first_bytes(file, whole_lines_size(file)) as whole:
        while block := whole.read(BLOCK_BYTES) + whole.readline(MAX_JSON_BYTES):
            if not block.endswith(b"\n"):
                raise msgspec.DecodeError("a line is too long")
            for index, line in _picked(block, topics):
                found[index].append(line)
    return found


def _picked(block: bytes, topics: Sequence[str]) -> Iterator[tuple[int, bytes]]:
    ends = (np.frombuffer(block, np.uint8) == ord("\n")).nonzero()[0] + 1
    starts = np.concatenate([[0], ends[:-1]])
    is_regular = block.startswith(_START + b'"') and b"\0" not in block
    if is_regular and len(block) - starts[-1] > len(_START) + _WORD:
        words = np.ndarray(len(block) - _WORD + 1, "<u8", block, strides=(1,))
        if (words[starts] == _word(_START)).all():
            names = words[starts + len(_START)]
            for index, topic in enumerate(topics):
                own = (names == _word(b'"%b",' % topic.encode())).nonzero()[0]
                for start, end in zip(starts[own].tolist(), ends[own].tolist(), strict=True):
                    yield index, block[start:end]
            return
    for line in block.split(b"\n")[:-1]:
        if (topic := msgspec.json.decode(line, type=Topic).topic) in topics:
            yield topics.index(topic), line


def _word(text: bytes) -> np.uint64:
    return np.uint64(int.from_bytes(text[:_WORD], "little"))
