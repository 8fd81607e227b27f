"""What a format's reader hands over, before units, names and labels are settled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError
from bci_online.core.signal.channels import ChannelKind, shortlist
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker

_GAP_SECONDS = 1.0
_PAUSE_SECONDS = 10.0
_RATE_TOLERANCE = 0.02


@dataclass
class FileContents:
    """A file's signal. `data` is (channels, samples), each channel in the file's own unit."""

    sfreq: float
    channels: tuple[str, ...]
    kinds: tuple[ChannelKind, ...]
    microvolts: list[float | None]
    """Microvolts per stored value of each channel; None where the file names no voltage unit."""
    data: FloatArray
    markers: list[Marker] = field(default_factory=list)
    stamps: FloatArray | None = None
    notes: list[str] = field(default_factory=list)
    kinds_are_sure: bool = False
    """True where the format itself says which channels are EEG, so that values need not."""
    is_settled: bool = False
    """True for what this program wrote, whose names and kinds need no second look."""
    class_markers: tuple[str, ...] = ()
    """The marker of class 1, 2 and so on, where the file numbers its classes."""


def damaged(path: Path, cause: str) -> FileError:
    return FileError(f"'{path}' is damaged: {cause}; copy or export it again from its source.")


def empty(path: Path) -> FileError:
    return FileError(f"'{path}' is empty: it holds no samples; choose another recording.")


def header_text(raw: bytes) -> str:
    """Decode a header field: UTF-8 where it is valid, else Latin-1, as older writers use."""
    raw = raw.partition(b"\x00")[0]
    try:
        return raw.decode("utf-8").strip()
    except UnicodeDecodeError:
        return raw.decode("latin-1").strip()


def sample_markers(events: Iterable[tuple[float, str]], sfreq: float) -> list[Marker]:
    """Turn (seconds, text) into markers that lie on whole samples."""
    return [Marker(round(seconds * sfreq) / sfreq, marker_text(text)) for seconds, text in events]


def main_rate_channels(
    names: Sequence[str], kinds: Sequence[ChannelKind], per_record: Sequence[int]
) -> tuple[list[int], list[str]]:
    """Choose the channels at the rate of most EEG channels, with a note on the others.

    Resampling the others would look ahead in time, and would smear a trigger's steps.
    """
    sampled = [index for index, count in enumerate(per_record) if count > 0]
    counts = [per_record[i] for i in [i for i in sampled if kinds[i] == "eeg"] or sampled]
    main = max(set(counts), key=lambda count: (counts.count(count), count))
    kept = [index for index in sampled if per_record[index] == main]
    others = [name for name, count in zip(names, per_record, strict=True) if count != main]
    notes = [f"Left out for having another rate than the EEG: {shortlist(others)}."]
    return kept, notes if others else []


def timing_notes(stamps: FloatArray, sfreq: float) -> list[str]:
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
