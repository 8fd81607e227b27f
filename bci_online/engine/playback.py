"""Drives an engine from stored samples and inputs."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.marker_classes import GAP
from bci_online.core.signal.recording import Entry, Recording
from bci_online.core.wire.messages import Fault, Message
from bci_online.engine.engine import Engine
from bci_online.engine.markers_to_cues import UNMATCHED

Chunk = tuple[FloatArray, FloatArray]
MARKER_LEAD_SECONDS = 1.0


def play(engine: Engine, recording: Recording) -> Iterator[Message]:
    """Yield every message of a whole recording."""
    times = recording.times
    for message in play_chunks(engine, [(recording.data, times)], journal_of(recording)):
        # With the whole recording at hand, there is no need to guess early that cues are missing.
        if not (isinstance(message, Fault) and message.code == UNMATCHED):
            yield message
    yield from engine.take(Entry(len(times), "end"))
    if unmatched := engine.cues.unmatched():
        yield unmatched


def play_chunks(
    engine: Engine, chunks: Iterable[Chunk], journal: Sequence[Entry]
) -> Iterator[Message]:
    """Feed the samples, with each entry at the very sample at which it first came."""
    yield from engine.opening()
    entries = iter(journal)
    entry = next(entries, None)
    for samples, stamps in chunks:
        first, done = engine.buffer.count, 0
        while entry is not None and entry.sample - first < len(stamps):
            stop = max(done, entry.sample - first)
            yield from engine.feed(samples[:, done:stop], stamps[done:stop])
            yield from engine.take(entry)
            done, entry = stop, next(entries, None)
        yield from engine.feed(samples[:, done:], stamps[done:])
    while entry is not None:
        yield from engine.take(entry)
        entry = next(entries, None)


def journal_of(recording: Recording) -> Sequence[Entry]:
    """Return a session's own journal, or a file's markers, each a little ahead of its time."""
    if recording.journal is not None:
        return recording.journal
    due = [marker.time - MARKER_LEAD_SECONDS for marker in recording.markers]
    samples = np.searchsorted(np.maximum.accumulate(recording.times), due).tolist()
    pairs = zip(samples, recording.markers, strict=True)
    entries = [Entry(sample, "marker", marker.time, marker.text) for sample, marker in pairs]
    gaps = [
        marker.time - 0.5 / recording.sfreq for marker in recording.markers if marker.text == GAP
    ]
    for sample in np.searchsorted(recording.times, gaps).tolist():
        entries.append(Entry(sample, "break", text="samples are missing"))
    return sorted(entries, key=lambda entry: entry.sample)
