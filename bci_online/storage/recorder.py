"""Appends to a session folder from its own thread, so that no disk can delay a score."""

import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.memory import release_free_memory
from bci_online.core.signal.recording import Entry, Layout, Marker
from bci_online.core.wire.encoding import json_line, to_json
from bci_online.core.wire.messages import Fault
from bci_online.storage import manifest as names
from bci_online.storage import xdf_log
from bci_online.storage.unanswered import Unanswered

WRITE_SECONDS = 0.1
SYNC_SECONDS = 2.0
MOST_UNWRITTEN_BYTES = 200_000_000
BATCH_BYTES = 250_000
BACKLOG_BYTES = 8_000_000


class Recorder:
    """Samples reach the disk before the journal, and that before the messages they led to.

    While the disk is full, what is to be written waits in memory and is tried again.
    """

    def __init__(
        self,
        folder: Path,
        layout: Layout,
        report: Callable[[Fault], None],
        counts: tuple[int, int] = (0, 0),
    ) -> None:
        """`counts` are the samples and markers that the folder holds already."""
        self.healthy = True
        self._layout, self._report = layout, report
        self._n_samples, self._n_markers = counts
        self._files = [
            (folder / name).open("ab", buffering=0)
            for name in (names.RECORDING, names.JOURNAL, names.MESSAGES)
        ]
        self._queue: deque[Any] = deque()
        self._unwritten: deque[tuple[int, memoryview]] = deque()
        self._gave_up, self._queued_bytes = False, 0
        self._closing, self._hurry = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def add_samples(self, raw: np.ndarray, stamps: FloatArray) -> None:
        self._queued_bytes += raw.nbytes
        if self._queued_bytes > MOST_UNWRITTEN_BYTES and not self._gave_up:
            self._give_up("does not answer")
        self._add((raw, stamps))

    def add_entry(self, entry: Entry | Unanswered) -> None:
        self._add(entry)

    def add_message(self, topic: str, payload: bytes) -> None:
        self._add(json_line(topic, payload))

    def write_soon(self) -> None:
        """Write what has been added without the usual wait."""
        self._hurry.set()

    def close(self) -> bool:
        """Write the rest; return whether everything is on disk."""
        self._closing.set()
        self._hurry.set()
        self._thread.join()
        return self.healthy

    def _add(self, item: Any) -> None:
        if not self._gave_up:
            self._queue.append(item)

    def _give_up(self, why: str) -> None:
        self._gave_up, self.healthy = True, False
        message = f"The disk {why}, so the recording ends here. Feedback goes on."
        self._report(Fault(code="disk-gave-up", message=message))

    def _work(self) -> None:
        synced = time.monotonic()
        while not self._closing.is_set():
            if self._hurry.wait(WRITE_SECONDS):
                self._hurry.clear()
            self._write_queued()
            if time.monotonic() - synced > SYNC_SECONDS:
                self._sync()
                synced = time.monotonic()
        self._write_queued()
        self._hold(0, xdf_log.file_end(self._n_samples, self._n_markers))
        self._write()
        self._sync()
        for file in self._files:
            with suppress(OSError):
                file.close()

    def _write_queued(self) -> None:
        n_bytes, self._queued_bytes = self._queued_bytes, 0
        for items in self._batches():
            self._encode(items)
            self._write()
        if n_bytes > BACKLOG_BYTES:
            release_free_memory()

    def _batches(self) -> Iterator[list[Any]]:
        """Encoding copies its samples several times, so a backlog is taken a little at a time."""
        items, size = [], 0
        for _ in range(len(self._queue)):
            items.append(item := self._queue.popleft())
            size += item[0].nbytes if isinstance(item, tuple) else 0
            if size >= BATCH_BYTES:
                yield items
                items, size = [], 0
        yield items

    def _encode(self, items: list[Any]) -> None:
        if chunks := [item for item in items if isinstance(item, tuple)]:
            raw, stamps = (np.concatenate(parts) for parts in zip(*chunks, strict=True))
            self._n_samples += len(stamps)
            self._hold(0, xdf_log.samples_chunk(self._layout, raw, stamps))
        entries = [item for item in items if isinstance(item, Entry | Unanswered)]
        if markers := [
            Marker(entry.time, entry.text)
            for entry in entries
            if isinstance(entry, Entry) and entry.kind == "marker"
        ]:
            self._n_markers += len(markers)
            self._hold(0, xdf_log.markers_chunk(markers))
        self._hold(1, b"".join(to_json(entry) + b"\n" for entry in entries))
        self._hold(2, b"".join(item for item in items if isinstance(item, bytes)))

    def _hold(self, file: int, data: bytes) -> None:
        if data and not self._gave_up:
            self._unwritten.append((file, memoryview(data)))

    def _write(self) -> None:
        try:
            while self._unwritten:
                file, data = self._unwritten[0]
                self._unwritten[0] = (file, data[self._files[file].write(data) :])
                if not self._unwritten[0][1]:
                    self._unwritten.popleft()
        except OSError as error:
            self._on_failure(error)
            return
        if not self.healthy and not self._gave_up:
            self.healthy = True
            self._report(
                Fault(code="disk-back", message="Recording works again; nothing was lost.")
            )

    def _sync(self) -> None:
        for file in self._files:
            with suppress(OSError):  # Not every file system can sync.
                os.fsync(file.fileno())

    def _on_failure(self, error: OSError) -> None:
        if self.healthy:
            message = (
                f"The session cannot be written ({error.strerror}). Feedback goes on and the "
                "recording waits in memory; free some disk space now."
            )
            self.healthy = False
            self._report(Fault(code="disk", message=message))
        if sum(len(data) for _, data in self._unwritten) > MOST_UNWRITTEN_BYTES:
            self._unwritten.clear()
            self._give_up("stayed full")
