"""When a sample was taken, where stamps tell only when its burst arrived."""

from collections import deque

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.recording import Marker
from bci_online.engine.stamps import JITTER_SECONDS, delays, level

REMEMBERED_SECONDS = 8.0
_LONGEST_BURST_SECONDS = 1.0


def sample_time(stamps: FloatArray, sample: int, sfreq: float) -> float:
    """Return the time, in seconds, that the engine would place on `sample`.

    As there, the next second's stamps vote: the earlier ones cannot tell a burst from a gap.
    """
    stamp = float(stamps[sample])
    if _is_prompt(stamps, sample, sfreq):
        return stamp
    lateness = -float(level(delays(stamps[sample : sample + _second(sfreq)], sfreq)))
    return stamp - lateness if 0.5 / sfreq < lateness < _LONGEST_BURST_SECONDS else stamp


class SampleTimes:
    """Gives the events of a stream their samples' times. A late sample's waits for a second."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._chunks: deque[FloatArray] = deque()
        self._first = self._end = self._due = 0
        self._waiting: deque[tuple[int, str]] = deque()

    def feed(
        self, stamps: FloatArray, events: list[tuple[int, str]], *, is_last: bool = False
    ) -> list[Marker]:
        """Take the next stamps and any new (sample, text); return the markers that are ready."""
        self._chunks.append(stamps)
        self._end += len(stamps)
        self._waiting += events
        markers = (
            self._ready(is_last) if self._waiting and (is_last or self._due <= self._end) else []
        )
        while self._end - self._first - len(self._chunks[0]) > REMEMBERED_SECONDS * self._sfreq:
            self._first += len(self._chunks.popleft())
        return markers

    def _ready(self, is_last: bool) -> list[Marker]:
        stamps, markers = np.concatenate(self._chunks), []
        while self._waiting:
            sample, text = self._waiting[0]
            place, due = max(0, sample - self._first), sample + _second(self._sfreq)
            if due > self._end and not is_last and not _is_prompt(stamps, place, self._sfreq):
                self._due = due
                break
            markers.append(Marker(sample_time(stamps, place, self._sfreq), text))
            self._waiting.popleft()
        return markers


def _second(sfreq: float) -> int:
    return max(1, round(sfreq))


def _is_prompt(stamps: FloatArray, sample: int, sfreq: float) -> bool:
    earlier = delays(stamps[max(0, sample - _second(sfreq)) : sample + 1], sfreq)
    return bool(earlier[-1] - earlier.min() <= JITTER_SECONDS)
