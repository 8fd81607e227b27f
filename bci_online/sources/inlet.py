"""Drains one LSL stream from a thread of its own, and finds it again when it is lost.

An inlet drops what is still queued when its sender closes, so nothing may be left waiting in it.
"""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import BciError, StreamError
from bci_online.core.memory import release_free_memory
from bci_online.sources.discovery import streams_in_sight

OPEN_SECONDS = 5.0
PULL_SECONDS = 0.1
SILENT_SECONDS = 2.0
MOST_QUEUED_VALUES = 16_000_000
SAME_CLOCK_SECONDS = 0.05
Received = tuple[np.ndarray, FloatArray, float]


@dataclass(frozen=True)
class Handlers:
    """`accept` is called at once and may refuse a stream; the others are posted, in order."""

    accept: Callable[[pylsl.StreamInfo], None]
    opened: Callable[[pylsl.StreamInfo], None]
    received: Callable[[np.ndarray, FloatArray, float], None]
    lost: Callable[[], None]
    refused: Callable[[str], None]


class Inlet:
    def __init__(
        self,
        found: pylsl.StreamInfo,
        strangers: set[str],
        handlers: Handlers,
        post: Callable[..., None],
        *,
        may_be_silent: bool,
        is_own: bool = False,
    ) -> None:
        """`strangers` were in sight beside it from the start, so none of them is its return.

        A stream that `is_own` comes from this very process, and so has our clock.
        """
        self._name, self._source_id, self._type = found.name(), found.source_id(), found.type()
        self._previewed: list[Received] = []
        self._strangers, self._handlers, self._post = set(strangers), handlers, post
        self._may_be_silent, self._is_own = may_be_silent, is_own
        self._most_samples = max(256, min(round(found.nominal_srate()), 4096))
        per_chunk = self._most_samples * max(found.channel_count(), 1)
        self._room = threading.Semaphore(max(16, MOST_QUEUED_VALUES // per_chunk))
        self._closing = threading.Event()
        self._inlet: pylsl.StreamInlet | None = None
        self._thread = threading.Thread(target=self._work, name=f"inlet {self._name}", daemon=True)
        self.stream = self._open(found)

    def preview(self, n_samples: int, seconds: float) -> list[np.ndarray]:
        """Before `start`, wait for the first samples; they are still delivered afterwards."""
        deadline = pylsl.local_clock() + seconds
        while n_samples > 0 and self._inlet is not None and pylsl.local_clock() < deadline:
            if received := self._receive():
                self._previewed.append(received)
                n_samples -= len(received[1])
        return [values for values, _, _ in self._previewed]

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._room.release()
        if self._thread.is_alive():
            self._thread.join(3 * OPEN_SECONDS)
        self._inlet = None

    def _open(self, found: pylsl.StreamInfo) -> pylsl.StreamInfo:
        inlet = pylsl.StreamInlet(found, recover=False, as_numpy=True)
        try:
            stream = inlet.info(OPEN_SECONDS)
            self._handlers.accept(stream)
            correction = None if self._is_own else _clock_offset(inlet, found)
            inlet.open_stream(OPEN_SECONDS)
        except (LostError, LslTimeout):
            raise StreamError(
                f"stream '{self._name}' was seen but does not answer; start its sender again."
            ) from None
        self._inlet, self._uid, self._correction = inlet, found.uid(), correction
        return stream

    def _work(self) -> None:
        while self._previewed:
            self._post(self._handlers.received, *self._previewed.pop(0))
        # Counting empty pulls, not reading a clock, keeps our own stall from looking like silence.
        n_empty, is_lost = 0, False
        while not self._closing.is_set():
            if self._pull():
                n_empty, is_lost = 0, False
                continue
            n_empty += 1
            silent = not self._may_be_silent and n_empty * PULL_SECONDS >= SILENT_SECONDS
            if self._inlet is None or silent:
                if not is_lost:
                    self._post(self._handlers.lost)
                is_lost = not self._look_again()
                n_empty = n_empty if is_lost else 0

    def _pull(self) -> bool:
        if received := self._receive():
            self._room.acquire()
            self._post(self._deliver, *received)
        return received is not None

    def _receive(self) -> Received | None:
        if self._inlet is None:
            return None
        try:
            values, stamps = self._inlet.pull_chunk(PULL_SECONDS, self._most_samples, min_samples=1)
        except LostError:
            self._inlet = None
            return None
        arrival = pylsl.local_clock()
        if not len(stamps):
            return None
        if self._correction is None:
            return values, stamps, arrival
        with suppress(LslTimeout, LostError):
            self._correction = self._inlet.time_correction(0)
        return values, stamps + self._correction, arrival

    def _deliver(self, values: np.ndarray, stamps: FloatArray, arrival: float) -> None:
        self._room.release()
        self._handlers.received(values, stamps, arrival)

    def _look_again(self) -> bool:
        seen = [
            found
            for found in streams_in_sight()
            if (found.name(), found.type()) == (self._name, self._type)
            if found.uid() not in self._strangers
            if not self._is_own or found.uid() == self._uid  # Never another server's headset.
            if self._inlet is None or found.uid() != self._uid
        ]
        seen = [found for found in seen if found.source_id() == self._source_id] or seen
        if len(seen) != 1 or (self._inlet is not None and self._inlet.samples_available()):
            return False
        try:
            self._post(self._handlers.opened, self._open(seen[0]))
        except StreamError:
            return False
        except BciError as error:
            self._strangers.add(seen[0].uid())
            self._post(self._handlers.refused, str(error))
            return False
        release_free_memory()
        return True


def _clock_offset(inlet: pylsl.StreamInlet, found: pylsl.StreamInfo) -> float | None:
    """Return what puts the sender's stamps on our clock, or None if it is the same clock.

    Cloned computers share a host name, so the name cannot tell.
    """
    try:
        offset = inlet.time_correction(OPEN_SECONDS)
    except LslTimeout:
        if found.hostname() == socket.gethostname():
            return None
        raise
    is_local = found.hostname() == socket.gethostname() and abs(offset) < SAME_CLOCK_SECONDS
    return None if is_local else offset
