"""XDF through pyxdf: one EEG stream with its real stamps, and every marker stream."""

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from bci_online.formats.stored import Stored, damaged, empty
from bci_online.formats.triggers import TriggerSteps
from bci_online.formats.xdf_chunks import whole_chunks_end
from bci_online.ground.arrays import FloatArray
from bci_online.ground.channels import (
    ChannelKind,
    channel_kind,
    fill_names,
    microvolts_per,
    shortlist,
)
from bci_online.ground.errors import FileError
from bci_online.ground.limits import check_signal_size
from bci_online.ground.markers import marker_text
from bci_online.ground.recording import Marker

_MARKER_TYPE = re.compile(r"marker|event|stim|trig|annot|cue", re.IGNORECASE)
_GAP_SECONDS = 1.0
_PAUSE_SECONDS = 10.0
_RATE_TOLERANCE = 0.02


@dataclass(frozen=True)
class _Stream:
    name: str
    type: str
    sfreq: float
    n_channels: int
    is_text: bool
    desc: Any
    values: Any
    """(samples, channels): an array, or lists of strings."""
    stamps: FloatArray

    def channel_field(self, field: str) -> list[str]:
        listed = _children(_child(self.desc, "channels"), "channel")
        texts = [_text(channel, field) for channel in listed[: self.n_channels]]
        return texts + [""] * (self.n_channels - len(texts))

    @property
    def is_markers(self) -> bool:
        return self.is_text or bool(_MARKER_TYPE.search(self.type))


def read_xdf(path: Path) -> Stored:
    """Read an XDF file. Stamps are moved to the recorder's clock, but never smoothed."""
    streams, notes = _load(path)
    eeg = _choose_eeg(streams, path)
    check_signal_size(f"stream '{eeg.name}' in '{path}'", eeg.n_channels, eeg.sfreq)
    if not all(np.isfinite(stream.stamps).all() for stream in streams):
        raise damaged(path, "some of its time stamps are not numbers")
    cue_streams = [s for s in streams if s.is_markers or (s.sfreq == 0 and s.n_channels == 1)]
    unused = [s.name for s in streams if not any(s is used for used in (eeg, *cue_streams))]
    notes.append(
        f"The EEG is stream '{eeg.name}'" + (f"; left out: {shortlist(unused)}." if unused else ".")
    )
    names, kinds, microvolts = _channels(eeg)
    return Stored(
        sfreq=eeg.sfreq,
        channels=names,
        kinds=kinds,
        microvolts=microvolts,
        data=np.ascontiguousarray(eeg.values.T, dtype=np.float64),
        markers=[marker for stream in cue_streams for marker in _markers(stream)],
        stamps=eeg.stamps,
        notes=notes + _timing_notes(eeg.stamps, eeg.sfreq),
    )


def _load(path: Path) -> tuple[list[_Stream], list[str]]:
    end, notes = whole_chunks_end(path), []
    with path.open("rb") as file, _logged_errors() as errors:
        if excess := path.stat().st_size - end:
            notes.append(f"The file is cut short; its last {excess:,} bytes could not be read.")
        source = io.BytesIO(file.read(end)) if excess else file
        try:
            loaded, _ = pyxdf.load_xdf(source, dejitter_timestamps=False)
            streams = [_stream(stream) for stream in loaded]
        except MemoryError:
            raise
        except Exception as error:  # pyxdf raises many types for a bad file.
            raise damaged(path, f"it cannot be parsed ({error})") from None
    if any("footer" not in error for error in errors):
        raise damaged(path, "some of its samples cannot be parsed")
    return streams, notes


@contextmanager
def _logged_errors() -> Iterator[list[str]]:
    """Collect the errors that pyxdf only logs, and keep its log off the terminal."""
    errors: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            errors.append(record.getMessage())
        return False

    logger = logging.getLogger(pyxdf.load_xdf.__module__)
    logger.addFilter(collect)
    try:
        yield errors
    finally:
        logger.removeFilter(collect)


def _children(node: Any, tag: str) -> list[Any]:
    return node.get(tag, []) if isinstance(node, dict) else []


def _child(node: Any, tag: str) -> Any:
    return next(iter(_children(node, tag)), None)


def _text(node: Any, tag: str) -> str:
    text = _child(node, tag)
    return text.strip() if isinstance(text, str) else ""


def _stream(loaded: dict[str, Any]) -> _Stream:
    info = loaded["info"]
    return _Stream(
        name=_text(info, "name"),
        type=_text(info, "type"),
        sfreq=float(_text(info, "nominal_srate")),
        n_channels=int(_text(info, "channel_count")),
        is_text=_text(info, "channel_format") == "string",
        desc=_child(info, "desc"),
        values=loaded["time_series"],
        stamps=loaded["time_stamps"],
    )


def _choose_eeg(streams: list[_Stream], path: Path) -> _Stream:
    """Prefer a stream that calls itself EEG, then the one with the most EEG values."""
    filled = [stream for stream in streams if len(stream.stamps)]
    declared = [stream for stream in streams if stream.type.casefold() == "eeg"]
    if not filled or (declared and not any(len(stream.stamps) for stream in declared)):
        raise empty(path)
    signals = [s for s in filled if s.sfreq != 0 and s.n_channels and not s.is_markers]
    if not signals:
        raise FileError(
            f"'{path}' has no numeric stream with a regular rate, only "
            f"{shortlist([stream.name for stream in filled])}; record the EEG stream too."
        )

    def rank(stream: _Stream) -> tuple[bool, bool, int, str]:
        n_values = _channels(stream)[1].count("eeg") * len(stream.stamps)
        is_other = channel_kind("", stream.type) != "eeg"
        return stream.type.casefold() != "eeg", is_other, -n_values, stream.name

    return min(signals, key=rank)


def _channels(eeg: _Stream) -> tuple[tuple[str, ...], tuple[ChannelKind, ...], list[float | None]]:
    labels = eeg.channel_field("label")
    microvolts = [microvolts_per(unit) for unit in eeg.channel_field("unit")]
    # The Neuroscan connector sends counts, its trigger last, and spells the scale's tag so.
    resolution = _text(_child(eeg.desc, "settings"), "Resolusion")
    if re.fullmatch(r"\d*\.?\d+([eE][+-]?\d+)?", resolution) and not any(labels):
        labels[-1] = "Trigger"
        microvolts = [float(resolution) or None] * eeg.n_channels
    names = fill_names(labels)
    return names, tuple(map(channel_kind, names, eeg.channel_field("type"))), microvolts


def _markers(stream: _Stream) -> list[Marker]:
    if not len(stream.stamps):
        return []
    if stream.is_text or (stream.sfreq == 0 and stream.n_channels == 1):
        samples = zip(stream.stamps.tolist(), stream.values, strict=True)
        return [Marker(time, marker_text(value)) for time, sample in samples for value in sample]
    if stream.sfreq != 0:
        columns = stream.values.T.astype(np.float64)
        return [step for column in columns for step in TriggerSteps().feed(column, stream.stamps)]
    # MNE-LSL sends annotations one-hot, with a channel named after each.
    labels = stream.channel_field("label")
    return [
        Marker(float(stream.stamps[i]), marker_text(labels[channel] or stream.values[i, channel]))
        for i, channel in np.argwhere(stream.values)
    ]


def _timing_notes(stamps: FloatArray, sfreq: float) -> list[str]:
    steps, notes = np.diff(stamps), []
    running = steps[np.abs(steps) < _PAUSE_SECONDS]
    measured = len(running) / running.sum() if running.sum() >= _PAUSE_SECONDS else sfreq
    rates = f"{measured:.1f} Hz for a declared {sfreq:g} Hz"
    if measured < sfreq * (1 - _RATE_TOLERANCE):
        notes.append(
            f"The stream is lossy: it delivered {rates}, so about {1 - measured / sfreq:.0%} of "
            "its samples are missing or the declared rate is wrong."
        )
    elif measured > sfreq * (1 + _RATE_TOLERANCE):
        notes.append(f"The stream is faster than it declares: it delivered {rates}.")
    if len(gaps := steps[steps > _GAP_SECONDS + 1 / sfreq]):
        notes.append(f"Gaps of over a second: {len(gaps)}, the longest {gaps.max():.1f} s.")
    if len(jumps := steps[steps < -_GAP_SECONDS]):
        notes.append(f"The clock jumps back, by up to {-jumps.min():.1f} s.")
    return notes
