"""What an export holds: the samples as they were recorded, events on their grid, bad channels."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from bci_online.core.signal.marker_classes import GAP
from bci_online.core.signal.recording import Recording
from bci_online.engine.stamps import rate_is_off
from bci_online.export.timeline import Timeline

MISSING = "BAD_missing"
MOSTLY = 0.5


@dataclass(frozen=True)
class Event:
    """MNE leaves out the epochs that touch an event whose name starts with `BAD`."""

    sample: int
    name: str
    n_samples: int = 0
    columns: Mapping[str, object] = field(default_factory=dict)
    """What else is known, for a table of events."""


@dataclass
class Contents:
    recording: Recording
    events: list[Event] = field(default_factory=list)
    bad_channels: dict[str, str] = field(default_factory=dict)
    """Each with its reason."""
    started: datetime | None = None
    warnings: list[str] = field(default_factory=list)

    @property
    def voltages(self) -> list[bool]:
        return [kind in ("eeg", "eog") for kind in self.recording.info.kinds]

    def add(self, events: Iterable[Event]) -> None:
        self.events = sorted([*self.events, *events], key=lambda event: event.sample)

    def warn_of_outside(self, texts: list[str]) -> None:
        if texts:
            self.warnings.append(f"Markers left out for lying outside the EEG: {len(texts)}.")


def recording_contents(recording: Recording) -> Contents:
    timeline = Timeline(recording)
    contents = signal_contents(recording, timeline)
    placed = [(timeline.sample_at(marker.time), marker.text) for marker in recording.markers]
    events = (Event(sample, text) for sample, text in placed if sample is not None)
    # A file that was exported before has these already.
    known = {(event.sample, event.name) for event in contents.events}
    contents.add(event for event in events if (event.sample, event.name) not in known)
    contents.warn_of_outside([text for sample, text in placed if sample is None])
    return contents


def signal_contents(recording: Recording, timeline: Timeline) -> Contents:
    """Return what the samples and their stamps alone tell."""
    contents, info = Contents(recording), recording.info
    contents.add(
        Event(sample, GAP, columns={"missing_seconds": seconds and round(seconds, 6)})
        for sample, seconds in timeline.gaps.items()
    )
    missing = np.zeros(recording.data.shape[1], dtype=bool)
    for name, kind, values in zip(info.channels, info.kinds, recording.data, strict=True):
        finite = np.isfinite(values)
        if kind == "eeg" and finite.mean() < MOSTLY:
            contents.bad_channels[name] = "most of its values are missing"
        elif kind == "eeg":
            missing |= ~finite
            if len(values) > 1 and not np.ptp(values[finite]):
                contents.bad_channels[name] = "flat"
    runs = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).tolist()
    contents.add(Event(start, MISSING, stop - start) for start, stop in runs)
    if timeline.gaps:
        contents.warnings.append(
            f"Gaps in the EEG: {len(timeline.gaps)}. The samples are joined there, under {GAP}."
        )
    if not info.unit_known:
        contents.warnings.append(
            "The EEG has no known unit. Its numbers are unchanged, and other programs will take "
            "them for microvolts or volts; --scale gives the unit."
        )
    if recording.stamps is not None and (rate := rate_is_off(recording.stamps, info.sfreq)):
        contents.warnings.append(
            f"The samples came at {rate:.4g} Hz, but the export has the declared {info.sfreq:g} Hz."
        )
    return contents


def one_line(text: str) -> str:
    """Every format gives some control characters a meaning."""
    return (
        "".join(" " if c < " " or c in "\x7f\x85\u2028\u2029" else c for c in text).strip() or "_"
    )
