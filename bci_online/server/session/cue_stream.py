"""The LSL stream of a protocol's cues. Each server on a computer has a name of its own for it."""

import hashlib
import os
import re
import tempfile
from contextlib import suppress
from itertools import count
from pathlib import Path

import pylsl
from filelock import FileLock, Timeout

from bci_online.core.signal.recording import Marker
from bci_online.sources.outlets import marker_outlet

FIRST_NAME = "bci-online-cues"


def is_cue_stream(name: str) -> bool:
    return re.fullmatch(rf"{FIRST_NAME}(-\d+)?", name) is not None


class CueStream:
    def __init__(self) -> None:
        self.name: str | None = None
        """None until it is open."""
        self._outlet: pylsl.StreamOutlet | None = None
        self._lock: FileLock | None = None

    def open(self) -> None:
        if self._outlet is None:
            self.name = self._claim_name()
            self._outlet = marker_outlet(self.name)

    def send(self, marker: Marker) -> None:
        if self._outlet is not None:
            self._outlet.push_sample([marker.text], marker.time)

    def close(self) -> None:
        """Nobody else holds the outlet, so the stream is gone before its name is free."""
        self._outlet = None
        if self._lock:
            self._lock.release()

    def _claim_name(self) -> str:
        """Locks, since a look at the streams takes a second and two servers may look at once."""
        user = hashlib.sha256(os.fsencode(os.path.expanduser("~"))).hexdigest()[:12]  # noqa: PTH111
        with suppress(OSError, NotImplementedError):
            for number in count(1):
                name = FIRST_NAME if number == 1 else f"{FIRST_NAME}-{number}"
                lock = FileLock(Path(tempfile.gettempdir(), f"{name}-{user}.lock"), timeout=0)
                with suppress(Timeout):
                    lock.acquire()
                    self._lock = lock
                    return name
        return FIRST_NAME
