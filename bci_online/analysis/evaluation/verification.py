"""Recomputes a session from its recording, and compares that with what was published."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from bci_online.core.wire.messages import Collected, Intent, Message, Outcome, Score, Update
from bci_online.engine.playback import play_chunks
from bci_online.storage.read_session import StoredSession

TOLERANCE = 1e-6
_OF_THE_MOMENT = ("seq", "session", "t", "latency_ms", "late", "duration_ms")
Result = Score | Update | Collected | Intent | Outcome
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
    recomputed = results_of(play_chunks(stored.fresh_engine(), stored.chunks(), stored.journal))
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
    return result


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
