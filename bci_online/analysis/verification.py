"""Recomputes a session from its recording, and compares that with what was published."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import msgspec

from bci_online.core.messages import Collected, Message, Score, Update
from bci_online.engine.playback import play_chunks
from bci_online.storage.read_session import StoredSession

TOLERANCE = 1e-6
_OF_THE_MOMENT = ("seq", "session", "t", "latency_ms", "late", "duration_ms")
Result = Score | Update | Collected


@dataclass
class Verification:
    confirmed: dict[str, int] = field(default_factory=dict)
    """How many messages of each topic came out the same."""
    differences: list[str] = field(default_factory=list)
    n_unpublished: int = 0
    """Results at the very end that a crash kept from being stored."""


def result_key(message: Result) -> tuple[int, str, str]:
    return message.trial, message.topic, getattr(message, "name", "")


def verify(folder: Path) -> Verification:
    stored, result = StoredSession(folder), Verification()
    again = play_chunks(stored.fresh_engine(), stored.chunks(), stored.journal)
    recomputed = {result_key(m): m for m in again if isinstance(m, Result)}
    published = [message for message in stored.messages if isinstance(message, Result)]
    for message in published:
        where = f"the {message.topic} of trial {message.trial}"
        if (twin := recomputed.pop(result_key(message), None)) is None:
            result.differences.append(f"{where} does not follow from the recording")
        elif names := _differing(message, twin):
            result.differences.append(f"{where} differs in {', '.join(names)}")
        else:
            result.confirmed[message.topic] = result.confirmed.get(message.topic, 0) + 1
    closed = bool(stored.journal) and stored.journal[-1].kind == "end"
    last = max((message.trial for message in published), default=0)
    for trial, topic, _ in recomputed:
        if closed or trial < last:
            result.differences.append(f"the {topic} of trial {trial} is not among the messages")
        else:
            result.n_unpublished += 1
    return result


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
