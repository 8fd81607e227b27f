"""A signal's description, and a whole recording held in memory."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.limits import MAX_SFREQ
from bci_online.core.signal.channels import ChannelKind, channel_kind, fill_names


class SignalInfo(msgspec.Struct, frozen=True):
    """What is known about a stream or file. `name` never comes from a patient field."""

    name: str
    sfreq: float
    channels: tuple[str, ...]
    kinds: tuple[ChannelKind, ...]
    unit_known: bool = True
    """True if the EEG channels are in microvolts; False if the source gave no voltage unit."""

    @property
    def eeg_channels(self) -> tuple[str, ...]:
        pairs = zip(self.channels, self.kinds, strict=True)
        return tuple(name for name, kind in pairs if kind == "eeg")

    def renamed(self, names: Sequence[str]) -> "SignalInfo":
        """Name the channels in order: all of them, or just the EEG ones."""
        if len(names) == len(self.eeg_channels):
            given = iter(names)
            pairs = zip(self.channels, self.kinds, strict=True)
            names = [next(given) if kind == "eeg" else old for old, kind in pairs]
        if len(names) != len(self.channels):
            raise OptionError(
                f"--channel-names gives {len(names)} names, but '{self.name}' has "
                f"{len(self.channels)} channels; give one name for each, in order."
            )
        filled = fill_names(names)
        kinds = tuple(
            kind if name == old or kind == "trigger" else channel_kind(name)
            for name, old, kind in zip(filled, self.channels, self.kinds, strict=True)
        )
        return msgspec.structs.replace(self, channels=filled, kinds=kinds)


class Marker(NamedTuple):
    """An event: its time on the samples' clock, and its text (a code as `"769"`)."""

    time: float
    text: str


class Entry(msgspec.Struct, frozen=True, omit_defaults=True):
    """One input to a live engine other than EEG, and how many samples had come before it."""

    sample: int
    kind: Literal[
        "marker",
        "pause",
        "resume",
        "reject",
        "break",
        "lost",
        "end",
        "unseen",
        "seen",
        "channel-off",
        "channel-on",
        "teach",
        "restore",
        "blank",
    ]
    time: float = 0.0
    """A marker's time, or the cue's of a trial to reject or restore (0: the last finished)."""
    text: str = ""
    """A marker's text, a channel's name, the class that is taught, or the reason for a break."""
    end: float = 0.0
    """What is taught lasted from `time` until this."""


@dataclass(frozen=True, eq=False)
class Recording:
    """EEG with its markers. `data` is (channels, samples); missing values are NaN."""

    info: SignalInfo
    data: FloatArray
    markers: tuple[Marker, ...] = ()
    """In time order. Where `stamps` is None, each time is a whole sample over `sfreq`."""
    stamps: FloatArray | None = None
    """The time of each sample, if the file keeps it; else sample i is at i / sfreq."""
    notes: tuple[str, ...] = ()
    """Sentences about what is wrong or unusual in the file, for the user."""
    journal: tuple[Entry, ...] | None = field(default=None, repr=False)
    """For a session folder: the markers and commands in the order the engine got them."""
    classes: dict[str, tuple[str, ...]] | None = None
    window: tuple[float, float] | None = None
    """For a session folder: the classes and window that it was recorded for."""

    @property
    def sfreq(self) -> float:
        return self.info.sfreq

    @property
    def channels(self) -> tuple[str, ...]:
        return self.info.channels

    @property
    def times(self) -> FloatArray:
        if self.stamps is not None:
            return self.stamps
        return np.arange(self.data.shape[1], dtype=np.float64) / self.sfreq

    @property
    def duration(self) -> float:
        if self.stamps is None or not len(self.stamps):
            return self.data.shape[1] / self.sfreq
        return float(self.stamps[-1] - self.stamps[0]) + 1 / self.sfreq

    @property
    def events(self) -> dict[str, int]:
        """How often each marker occurs."""
        return dict(sorted(Counter(marker.text for marker in self.markers).items()))


ValueType = Literal["int8", "int16", "int32", "int64", "float32", "float64"]


class Layout(msgspec.Struct, frozen=True):
    info: SignalInfo
    dtype: ValueType
    scales: tuple[float, ...]
    """Microvolts per stored value for each channel; 1 where that is not known."""

    def __post_init__(self) -> None:
        if not len(self.info.channels) == len(self.info.kinds) == len(self.scales) > 0:
            raise ValueError("each channel needs one name, one kind and one scale")
        if not 0 < self.info.sfreq <= MAX_SFREQ:
            raise ValueError(f"the rate must be above 0 and at most {MAX_SFREQ:g} Hz")

    def samples(self, raw: np.ndarray) -> FloatArray:
        """Turn (samples, channels) as sent into (channels, samples) for the engine."""
        values = raw.astype(np.float64, copy=False).T
        first = self.scales[0]
        if self.scales.count(first) == len(self.scales):
            return values if first == 1 else values * first
        return values * np.array(self.scales)[:, None]
