"""Recomputes a session from its recording, and compares that with what was published."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from bci_online.core.wire.messages import (
    Collected,
    ErdFrame,
    Intent,
    Live,
    Message,
    Outcome,
    Reject,
    Reward,
    Score,
    Update,
)
from bci_online.engine.playback import play_chunks
from bci_online.storage.read_session import StoredSession

TOLERANCE = 1e-6
_OF_THE_MOMENT = ("seq", "session", "t", "latency_ms", "late", "duration_ms")
Result = Score | Update | Collected | Intent | Outcome | Reward | Reject
Key = tuple[int, str, str, int]


@dataclass
class Verification:
    confirmed: dict[str, int] = field(default_factory=dict)
    """How many messages of each topic came out the same."""
    differences: list[str] = field(default_factory=list)
    n_unpublished: int = 0
    """Results at the very end that a crash kept from being stored."""


def results_of(messages: Iterable[Message]) -> dict[Key, Result]:
    """Key each result by its trial (an intent has 0), and its place among others like it."""
    results, seen = {}, Counter[tuple[int, str, str]]()
    for message in messages:
        if isinstance(message, Result):
            kind = getattr(message, "trial", 0), message.topic, getattr(message, "name", "")
            seen[kind] += 1
            results[(*kind, seen[kind])] = message
    return results


def verify(folder: Path) -> Verification:
    stored, result = StoredSession(folder), Verification()
    frames = _Frames(ErdFrame if stored.manifest.scoring.erd else Live, stored)
    again = play_chunks(stored.fresh_engine(), stored.chunks(), stored.journal)
    recomputed = results_of(map(frames.match, again))
    published = results_of(stored.messages)
    for key, message in published.items():
        if (twin := recomputed.pop(key, None)) is None:
            result.differences.append(f"{_named(key)} does not follow from the recording")
        elif names := _differing(message, twin):
            result.differences.append(f"{_named(key)} differs in {', '.join(names)}")
        else:
            result.confirmed[message.topic] = result.confirmed.get(message.topic, 0) + 1
    closed = bool(stored.journal) and stored.journal[-1].kind == "end"
    last = max((trial for trial, *_ in published), default=0)
    for key in recomputed:
        if closed or 0 < key[0] < last:
            result.differences.append(f"{_named(key)} is not among the messages")
        else:
            result.n_unpublished += 1
    frames.conclude(result, closed, was_cut=any(entry.kind == "lost" for entry in stored.journal))
    return result


class _Frames:
    """Frames have no number of their own, so they are matched in order, as they come."""

    def __init__(self, kind: type[Message], stored: StoredSession) -> None:
        self._kind, self._published = kind, stored.messages_of(kind)
        self._n_matched = self._n_skipped = self._n_trailing = 0

    def match(self, message: Message) -> Message:
        if isinstance(message, self._kind):
            ahead = self._published[self._n_matched : self._n_matched + 1]
            if ahead and not _differing(ahead[0], message):
                self._n_matched += 1
                self._n_skipped, self._n_trailing = self._n_skipped + self._n_trailing, 0
            else:
                self._n_trailing += 1
        return message

    def conclude(self, result: Verification, closed: bool, *, was_cut: bool) -> None:
        """A crash keeps the last frames from being stored, also if the session went on later."""
        topic = self._kind.topic
        if self._n_matched:
            result.confirmed[topic] = self._n_matched
        n_missing = self._n_skipped + closed * self._n_trailing
        if self._n_matched < len(self._published):
            number = self._n_matched + 1
            result.differences.append(f"{topic} frame {number} does not follow from the recording")
        elif n_missing and not was_cut:
            result.differences.append(f"{n_missing} {topic} frames are not among the messages")


def _named(key: Key) -> str:
    trial, topic, _, number = key
    return f"the {topic} of trial {trial}" if trial else f"{topic} {number}"


def _differing(published: Message, recomputed: Message) -> list[str]:
    was, now = msgspec.to_builtins(published), msgspec.to_builtins(recomputed)
    return [name for name in was if name not in _OF_THE_MOMENT and not _same(was[name], now[name])]


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, dict) and isinstance(b, dict):
        return list(a) == list(b) and _same(list(a.values()), list(b.values()))
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, float) and isinstance(b, float | int):
        return math.isclose(a, b, abs_tol=TOLERANCE)
    return bool(a == b)
