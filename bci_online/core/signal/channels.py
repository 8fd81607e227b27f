"""Channel names as amplifiers spell them, their kinds and their units."""

import re
from collections.abc import Sequence
from typing import Literal

from bci_online.core.errors import DataError
from bci_online.core.signal.known_caps import BIOSEMI_CAPS
from bci_online.core.signal.site_names import (
    as_pins,
    canonical_name,
    settled_names,
    unknown_sites_note,
)
from bci_online.core.signal.site_names import bare_name as bare_name

ChannelKind = Literal["eeg", "eog", "trigger", "other"]

PAPER_MONTAGE = (
    *("F7", "F3", "Fz", "F4", "F8"),
    *("FT7", "FC3", "FCz", "FC4", "FT8"),
    *("T7", "C3", "Cz", "C4", "T8"),
    *("TP7", "CP3", "CPz", "CP4", "TP8"),
    *("P7", "P3", "Pz", "P4", "P8"),
)

NUAMPS_MONTAGE = (
    *("HEOL", "HEOR", "Fp1", "Fp2", "VEOU", "VEOL", *PAPER_MONTAGE[:20]),
    *("A1", *PAPER_MONTAGE[20:], "A2", "O1", "Oz", "O2", "FT9", "FT10", "PO1", "PO2"),
)
MONTAGES = {"paper": PAPER_MONTAGE, "nuamps": NUAMPS_MONTAGE, **BIOSEMI_CAPS}

LABEL_TAGS = ("label", "name", "Label", "Name")
"""Where a stream's description may have a channel's name."""

_EOG = re.compile(r"eog|^[hv]eo[lrug]?$")
_TRIGGER = re.compile(
    r"^(sti\b|sti\d|stim|trig|trg|status|marker|event|(hard|soft)ware[\s_]?marker"
    r"|label|class|cue|condition|annotation|target|task|trial[\s_]?type)"
)
_ABOUT_A_MARKER = re.compile(r"^(marker|event)[\s_]?(index|date|duration|time)|^markertype")
_OTHER = re.compile(
    r"^(ecg|ekg|emg|resp|gsr|eda|ppg|temp|aux|misc|acc|gyr|[agm][\s_]?[xyz]$|magn?[\s_]?[xyz]|magneto|batt|counter|packet"
    r"|sample|time|valid|sao2|spo2|pulse|analog|digital|photic|pol (dc|\$)"
    r"|interpolat|(or|original|unix|lsl)[\s_]?time|fw(buffer|clock)|(left|right)[\s_]aux|package"
    r"|((raw)?cq|eq|hsi|mot|pow|pm|mc|fe|delta|theta|alpha|beta|gamma)([\s._]|$)|headband|[xyz]_dir"
    r"|contact|(signal[\s_]?)?quality|imped|rssi|other|not used|unnamed:"
    r"|adc[\s_][a-z]"
    r"|(index|epoch|trial|run|session|subject|participant|[txyz])$)"
)
_TYPE_KINDS: dict[str, ChannelKind] = {
    **dict.fromkeys(("", "eeg", "signal", "exg", "ecog", "seeg", "unknown"), "eeg"),
    **dict.fromkeys(("stim", "trig", "trigger", "trg", "marker", "markers", "event"), "trigger"),
    **dict.fromkeys(("eog", "heog", "veog"), "eog"),
}
_MICROVOLTS_PER = {
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("uv", "μv", "microvolt", "microvolts"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
}


def parse_channels(text: str | None) -> tuple[str, ...] | None:
    """Read `C3,Cz,C4`, or the name of a preset montage."""
    if not text:
        return None
    return MONTAGES.get(text.strip().casefold()) or tuple(name.strip() for name in text.split(","))


def fill_names(labels: Sequence[str]) -> tuple[str, ...]:
    """Call each unnamed channel by its position: `Ch1`, `Ch2` and so on."""
    return tuple(label.strip() or f"Ch{index}" for index, label in enumerate(labels, 1))


def stream_kinds(labels: Sequence[str], types: Sequence[str]) -> tuple[ChannelKind, ...]:
    """Where a stream labels most of its channels, one beyond the last label is no EEG."""
    n_labelled = max((row for row, label in enumerate(labels, 1) if label.strip()), default=0)
    beyond = n_labelled if 2 * n_labelled > len(labels) else len(labels)
    return tuple(
        channel_kind(name, declared or ("misc" if row >= beyond else ""))
        for row, (name, declared) in enumerate(zip(fill_names(labels), types, strict=True))
    )


def channel_kind(name: str, declared_type: str = "") -> ChannelKind:
    """Tell EEG from the rest. The name goes first: many sources call every channel EEG."""
    bare = canonical_name(name)
    if _EOG.search(bare):
        return "eog"
    if _TRIGGER.match(bare) and not _ABOUT_A_MARKER.match(bare):
        return "trigger"
    if _OTHER.match(bare) or _ABOUT_A_MARKER.match(bare):
        return "other"
    return _TYPE_KINDS.get(declared_type.strip().casefold(), "other")


def microvolts_per(unit: str) -> float | None:
    """Return how many microvolts one `unit` is, or None if it is no voltage."""
    return _MICROVOLTS_PER.get(unit.strip().casefold())


def stream_microvolts_per(unit: str) -> float | None:
    """As `microvolts_per`; MNE-LSL also gives a stream's unit as a power of ten of volts."""
    return microvolts_per(unit) or {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}.get(unit.strip())


def find_channel(name: str, channels: Sequence[str]) -> int | None:
    """Return the position of the first channel that is some spelling of `name`."""
    return next(iter(_positions(name, channels)), None)


def locate_channels(wanted: Sequence[str], available: Sequence[str]) -> list[list[int]]:
    """Return the positions in `available` of each wanted channel, which may be none or several.

    Either side may go by the labels as the source writes them, as older models and sessions do.
    """
    found = [_positions(name, available) for name in wanted]
    if all(found):
        return found
    readings = (
        (settled_names(wanted)[0], available),
        (as_pins(wanted), available),
        (wanted, settled_names(available)[0]),
    )
    others = ([_positions(name, channels) for name in names] for names, channels in readings)
    return max(found, *others, key=lambda places: sum(map(bool, places)))


def match_channels(wanted: Sequence[str], available: Sequence[str], source: str) -> list[int]:
    """Return where each wanted channel is in `available`; never guess by position."""
    found = locate_channels(wanted, available)
    missing = [name for name, places in zip(wanted, found, strict=True) if not places]
    if missing:
        has = f"has {shortlist(available)}"
        if tuple(available) == fill_names([""] * len(available)):
            has = f"names none of its {len(available)} channels"
        needed = f"channel {missing[0]} is"
        if len(missing) > 1:
            needed = f"channels {shortlist(missing)} are"
        if note := unknown_sites_note(available):
            raise DataError(f"{needed} needed, but {source} {has}. {note}")
        raise DataError(
            f"{needed} needed, but {source} {has}; "
            "if the names are missing or wrong, give them in order with --channel-names."
        )
    for name, places in zip(wanted, found, strict=True):
        if len(places) > 1:
            raise DataError(
                f"{source} has {len(places)} channels called {name}; "
                "give each its own name with --channel-names."
            )
    return [places[0] for places in found]


def shortlist(names: Sequence[str], most: int = 12) -> str:
    """Join names for a message, cutting a long list short."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _positions(name: str, channels: Sequence[str]) -> list[int]:
    exact = [index for index, channel in enumerate(channels) if channel == name]
    key = canonical_name(name)
    return exact or [i for i, channel in enumerate(channels) if canonical_name(channel) == key]
