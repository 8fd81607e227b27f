"""Listens to a stream for a while, so that it can be diagnosed."""

import threading
import time

import numpy as np

from bci_online.analysis.signal.stream_diagnosis import Arrival, Finding, diagnose
from bci_online.core.errors import StreamError
from bci_online.core.signal.recording import Marker, Recording
from bci_online.core.wire.messages import Fault
from bci_online.server.loop import Loop
from bci_online.sources.clock import Piece
from bci_online.sources.connection import Connection
from bci_online.sources.feed import NOT_EEG
from bci_online.storage.manifest import SourceOptions

FIND_SECONDS = 5.0
FEWEST_SECONDS = 2.0
MOST_VALUES = 50_000_000


class _Listener:
    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self.arrivals: list[Arrival] = []
        self.clock_faults: list[str] = []
        self.n_values, self.was_lost = 0, False

    def on_samples(self, piece: Piece, arrival: float) -> None:
        self.pieces.append(piece)
        self.arrivals.append(Arrival(arrival, float(piece.stamps[-1])))
        self.n_values += piece.raw.size

    def on_marker(self, marker: Marker) -> None:
        pass

    def on_lost(self) -> None:
        self.was_lost = True

    def on_fault(self, fault: Fault) -> None:
        if fault.code != NOT_EEG:
            self.clock_faults.append(fault.message)


def examine(source: SourceOptions, seconds: float, stop: threading.Event) -> list[Finding]:
    loop, notes = Loop(), _Listener()
    connection = Connection(source, notes, loop.post, FIND_SECONDS, stop)
    connection.start()
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline and notes.n_values < MOST_VALUES and not stop.is_set():
        loop.run_next(0.1)
    connection.close()
    layout, clock = connection.layout, connection.feed.clock
    n_samples = sum(len(piece.stamps) for piece in notes.pieces)
    if n_samples < max(16, FEWEST_SECONDS * layout.info.sfreq / 2):
        raise StreamError(
            f"stream '{layout.info.name}' sent only {n_samples} samples; "
            "start the acquisition in its sender."
        )
    samples = layout.samples(np.concatenate([piece.raw for piece in notes.pieces]))
    stamps = np.concatenate([piece.stamps for piece in notes.pieces])
    recording = Recording(layout.info, samples, stamps=stamps)
    return diagnose(recording, notes.arrivals, clock.speed, notes.clock_faults, notes.was_lost)
