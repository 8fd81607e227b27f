"""Picks some topics' lines out of `messages.jsonl`, many times quicker than decoding them all."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np

# Small enough for the allocator to reuse its memory; with whole files, page faults cost the most.
BLOCK_BYTES = 120_000
_START = b'{"topic":'
_WORD = 8


class Topic(msgspec.Struct):
    topic: str


def lines_of(path: Path, topics: Sequence[str]) -> list[list[bytes]]:
    """Return each topic's whole lines. Raises msgspec's error on a line that is no message.

    A topic is known by its first seven letters.
    """
    found: list[list[bytes]] = [[] for _ in topics]
    with path.open("rb") as file:
        while block := file.read(BLOCK_BYTES) + file.readline():
            for index, line in _picked(block[: block.rfind(b"\n") + 1], topics):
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
