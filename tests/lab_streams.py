"""Streams as labs' devices and programs send them, to be stored as XDF or played over LSL."""

import threading
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pylsl

from bci_online.server.loop import Loop
from bci_online.sources.connection import Connection
from bci_online.storage.manifest import SourceOptions
from tests.formats import xdf_files
from tests.running import until

SFREQ, WINDOW = 128, (0.2, 1.7)
SITES = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
EMOTIV = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
TIMES = np.arange(52 * SFREQ) / SFREQ
CUE_TIMES = 2.0 + 2 * np.arange(24)
SIDES = np.random.default_rng(0).permutation(np.arange(24) % 2)
CODES = [str(769 + side) for side in SIDES]


def at_cues(values, seconds=0.05):
    row = np.zeros(len(TIMES))
    for time, value in zip(CUE_TIMES, values, strict=True):
        row[round(time * SFREQ) :][: max(1, round(seconds * SFREQ))] = value
    return row


def noise(n_channels=8, seed=1):
    return np.random.default_rng(seed).normal(0, 5, (n_channels, len(TIMES)))


def person(n_channels=8):
    """The mu rhythm of channels 2 and 4 falls with the opposite hand's cue."""
    data = noise(n_channels, 2)
    for row, side in ((1, 1), (3, 0)):
        data[row] += 12 * np.sin(2 * np.pi * 10.3 * TIMES + row) * (1 - at_cues(side == SIDES, 1.8))
    return data


def unicorn():
    """Noise, with a head that turns with the cue."""
    motion = noise(6, 3) * [[0.0004]] * np.repeat([1, 25], 3)[:, None]
    motion[1] += 1
    motion[3] += 3 * np.sin(2 * np.pi * 10 * TIMES) * at_cues(SIDES, 1.8)
    battery, counter = np.full(len(TIMES), 86.7), np.arange(len(TIMES))
    return np.vstack([noise() + 200_000, motion, battery, counter, np.ones(len(TIMES))])


@dataclass
class Stream:
    name: str
    type: str
    rows: object
    labels: tuple = ()
    units: tuple = ()
    stamps: np.ndarray = field(default_factory=lambda: TIMES)
    sfreq: float = SFREQ
    label_tag: str = "label"
    list_tag: str | None = "channels"

    def stored(self, number):
        each = zip(self.labels, self.units or [""] * len(self.labels), strict=True)
        tag, around = self.label_tag, self.list_tag
        desc = "".join(f"<channel><{tag}>{n}</{tag}><unit>{u}</unit></channel>" for n, u in each)
        facts = (self.name, self.type, self.sfreq, self.stamps, self.rows)
        return xdf_files.stream(number, *facts, f"<{around}>{desc}</{around}>" if around else desc)

    def outlet(self, prefix):
        kind = "string" if isinstance(self.rows[0][0], str) else "double64"
        facts = (self.type, len(self.rows[0]), self.sfreq, kind, prefix + self.name)
        info = pylsl.StreamInfo(prefix + self.name, *facts)
        listed = info.desc().append_child(self.list_tag) if self.list_tag else info.desc()
        for label, unit in zip(self.labels, self.units or [""] * len(self.labels), strict=True):
            channel = listed.append_child("channel")
            channel.append_child_value(self.label_tag, label).append_child_value("unit", unit)
        return pylsl.StreamOutlet(info)

    def push(self, outlet, origin):
        if self.sfreq:
            outlet.push_chunk(np.ascontiguousarray(self.rows), (self.stamps + origin).tolist())
        else:
            for row, stamp in zip(self.rows, self.stamps, strict=True):
                outlet.push_sample(row, stamp + origin)


def amplifier(data, labels=SITES, name="amp", units=None):
    return Stream(name, "EEG", data.T, labels, units or ("microvolts",) * len(labels))


def cues(rows, labels=(), name="cues", stamps=CUE_TIMES):
    rows = [[row] if isinstance(row, str) else row for row in rows]
    return Stream(name, "Markers", rows, labels, stamps=stamps, sfreq=0)


def write_xdf(path, streams):
    path.write_bytes(b"XDF:" + b"".join(s.stored(n) for n, s in enumerate(streams, 1)))
    return path


class Heard:
    """Keeps what a connection hands to the server."""

    def __init__(self):
        self.loop, self.pieces, self.markers, self.faults = Loop(), [], [], []
        self.n_losses = 0

    def on_samples(self, piece, arrival):
        self.pieces.append(piece)

    def on_marker(self, marker):
        self.markers.append(marker)

    def on_lost(self):
        self.n_losses += 1

    def on_fault(self, fault):
        self.faults.append(fault)

    @property
    def n_samples(self):
        return sum(len(piece.stamps) for piece in self.pieces)

    def run_until(self, condition):
        def holds():
            for _ in range(20):
                self.loop.run_next(0.001)
            return condition()

        until(holds)


@contextmanager
def connected(**options):
    heard = Heard()
    connection = Connection(SourceOptions(**options), heard, heard.loop.post, 30, threading.Event())
    connection.start()
    try:
        yield connection, heard
    finally:
        connection.close()
