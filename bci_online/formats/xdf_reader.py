"""XDF through pyxdf: one EEG stream with its real stamps, and every marker stream."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pyxdf

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError, OptionError
from bci_online.core.files.written_part import first_bytes
from bci_online.core.limits import check_signal_size
from bci_online.core.signal.channels import (
    LABEL_TAGS,
    ChannelKind,
    channel_kind,
    fill_names,
    shortlist,
    stream_kinds,
    stream_microvolts_per,
)
from bci_online.core.signal.recording import Marker
from bci_online.formats.events.marker_texts import MarkerTexts
from bci_online.formats.events.triggers import trigger_markers
from bci_online.formats.file_contents import FileContents, damaged, empty, timing_notes
from bci_online.formats.xdf_chunks import whole_chunks_end

_MARKER_TYPE = re.compile(r"marker|event|stim|trig|annot|cue", re.IGNORECASE)
_SHORTEST_TRIAL_SECONDS = 0.25


@dataclass(frozen=True)
class _Stream:
    name: str
    source_id: str
    number: str
    type: str
    sfreq: float
    n_channels: int
    is_text: bool
    desc: Any
    values: Any
    """(samples, channels): an array, or lists of strings."""
    stamps: FloatArray

    def channel_field(self, *tags: str) -> list[str]:
        listed = _children(_child(self.desc, "channels") or self.desc, "channel")[: self.n_channels]
        texts = [next(filter(None, (_text(own, tag) for tag in tags)), "") for own in listed]
        return texts + [""] * (self.n_channels - len(texts))

    @property
    def is_markers(self) -> bool:
        return self.is_text or bool(_MARKER_TYPE.search(self.type)) or self._has_only_codes

    @property
    def is_sampled(self) -> bool:
        """Whether it sends at about its rate; many marker streams declare one that they lack."""
        usual_step = float(np.median(np.diff(self.stamps, append=self.stamps[-1])))
        return self.sfreq > 0 and usual_step < max(_SHORTEST_TRIAL_SECONDS, 2 / self.sfreq)

    @property
    def _has_only_codes(self) -> bool:
        """The OpenBCI GUI gives its one channel of markers the type EEG."""
        if self.n_channels != 1 or self.type.casefold() != "eeg" or len(self.stamps) < 2:
            return False
        is_quiet = not self.is_sampled or np.mean(self.values == 0) > 0.5
        return bool(is_quiet and np.all(self.values % 1 == 0))


def read_xdf(path: Path, stream: str | None = None, markers: str | None = None) -> FileContents:
    """Read an XDF file. Stamps are moved to the recorder's clock, but never smoothed."""
    streams, notes = _load(path)
    eeg = _choose_eeg(_called("--stream", stream, streams, path) if stream else streams, path)
    check_signal_size(f"stream '{eeg.name}' in '{path}'", eeg.n_channels, eeg.sfreq)
    if not all(np.isfinite(stream.stamps).all() for stream in streams):
        raise damaged(path, "some of its time stamps are not numbers")
    if not all(0 <= stream.sfreq < np.inf for stream in streams):
        raise damaged(path, "a stream's rate is negative or no number")
    cue_streams = [s for s in streams if s.is_markers or (s.sfreq == 0 and s.n_channels == 1)]
    if markers:
        cue_streams = _chosen_markers(markers, [s for s in streams if s is not eeg], path)
    unused = [s for s in streams if not any(s is used for used in (eeg, *cue_streams))]
    has_other = not stream and any(s.type.casefold() == "eeg" for s in unused)
    if unused:
        way_out = has_other * " Choose another with --stream."
        notes.append(
            f"The EEG is stream '{eeg.name}'; left out: {_listed(unused, streams)}.{way_out}"
        )
    names, kinds, microvolts = _channels(eeg)
    return FileContents(
        sfreq=eeg.sfreq,
        channels=names,
        kinds=kinds,
        microvolts=microvolts,
        data=np.ascontiguousarray(eeg.values.T, dtype=np.float64),
        markers=[marker for stream in cue_streams for marker in _markers(stream)],
        stamps=eeg.stamps,
        notes=notes + timing_notes(eeg.stamps, eeg.sfreq),
        kinds_are_sure=bool(_children(eeg.desc, "bci_online") or _resolution(eeg)),
        is_settled=bool(_text(_child(eeg.desc, "bci_online"), "speed")),
    )


def signal_streams(path: Path) -> list[tuple[str, ...]]:
    """Return the name, source_id and number of each stream with a rate, from the headers alone."""
    headers: dict[int, Element] = {}
    whole_chunks_end(path, headers)
    return [
        (info.findtext("name", "").strip(), info.findtext("source_id", "").strip(), str(number))
        for number, info in headers.items()
        if info.findtext("nominal_srate", "").strip("0. \n")
    ]


def _called(option: str, wanted: str, streams: list[_Stream], path: Path) -> list[_Stream]:
    found = [s for s in streams if s.name == wanted]
    found = found or [s for s in streams if wanted in (s.source_id, s.number)]
    if not found:
        raise OptionError(
            f"{option} is '{wanted}', but '{path}' has {_listed(streams, streams) or 'no other'}; "
            "give the name or number of one of those."
        )
    return found


def _chosen_markers(wanted: str, streams: list[_Stream], path: Path) -> list[_Stream]:
    called = _called("--markers", wanted, streams, path)
    found = [s for s in called if s.is_markers or not s.sfreq]
    found = found or [s for s in called if s.n_channels == 1]
    if not found:
        raise OptionError(
            f"stream '{wanted}' in '{path}' carries a signal, not markers; "
            "for cues on one of the EEG's channels use --trigger-channel."
        )
    return found


def _listed(streams: list[_Stream], among: list[_Stream]) -> str:
    names = [s.name for s in among]
    return shortlist(
        [
            s.name if names.count(s.name) == 1 else f"{s.name} ({s.type}, number {s.number})"
            for s in streams
        ]
    )


def _load(path: Path) -> tuple[list[_Stream], list[str]]:
    end, notes = whole_chunks_end(path, {}), []
    with path.open("rb") as file, _logged_errors() as errors:
        if excess := path.stat().st_size - end:
            notes.append(f"The file is cut short; its last {excess:,} bytes could not be read.")
        source = first_bytes(file, end) if excess else file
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
        source_id=_text(info, "source_id"),
        number=str(info.get("stream_id", "")),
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
    labels = eeg.channel_field(*LABEL_TAGS)
    microvolts = [stream_microvolts_per(unit) for unit in eeg.channel_field("unit")]
    types = eeg.channel_field("type")
    if resolution := _resolution(eeg):
        labels[-1], types[-1] = labels[-1] or ("" if any(labels) else "Trigger"), "trigger"
        microvolts = [resolution] * eeg.n_channels
    return fill_names(labels), stream_kinds(labels, types), microvolts


def _resolution(eeg: _Stream) -> float | None:
    """The Neuroscan connector sends counts, its trigger last, and spells the scale's tag so."""
    text = _text(_child(eeg.desc, "settings"), "Resolusion")
    return (float(text) or None) if re.fullmatch(r"\d*\.?\d+([eE][+-]?\d+)?", text) else None


def _markers(stream: _Stream) -> list[Marker]:
    if not len(stream.stamps):
        return []
    labels = stream.channel_field(*LABEL_TAGS)
    if not stream.is_text and stream.is_sampled and (len(labels) == 1 or not any(labels)):
        columns = stream.values.T.astype(np.float64)
        return [
            m for column in columns for m in trigger_markers(column, stream.stamps, stream.sfreq)
        ]
    texts = MarkerTexts(labels, stream.type, stream.is_text, stream.sfreq)
    samples = stream.values if stream.is_text else stream.values.tolist()
    return texts.read(samples, stream.stamps.tolist())
