"""Reads what an LSL stream says about itself: channels, units and pace."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pylsl
from msgspec.structs import replace

from bci_online.formats.session_manifest import SourceOptions
from bci_online.ground.channels import (
    ChannelKind,
    channel_kind,
    fill_names,
    find_channel,
    microvolts_per,
    shortlist,
)
from bci_online.ground.errors import OptionError, StreamError
from bci_online.ground.layout import Layout, ValueType
from bci_online.ground.limits import check_signal_size
from bci_online.ground.recording import SignalInfo
from bci_online.sources.outlets import OWN_TAG

_VALUE_TYPES: dict[int, ValueType] = {
    pylsl.cf_int8: "int8",
    pylsl.cf_int16: "int16",
    pylsl.cf_int32: "int32",
    pylsl.cf_int64: "int64",
    pylsl.cf_float32: "float32",
    pylsl.cf_double64: "float64",
}
# MNE-LSL gives a unit as a power of ten of volts.
_MICROVOLTS_PER_EXPONENT = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}


@dataclass(frozen=True)
class Description:
    layout: Layout
    trigger_row: int | None
    is_neuroscan: bool
    speed: float | None
    """Declared by our own replay and simulation, whose stamps are exact."""
    n_samples: int | None
    """How long our own replay is."""


def channel_facts(stream: pylsl.StreamInfo, key: str) -> list[str]:
    """Return one text per channel; all are empty if the description has another count."""
    texts: list[str] = []
    channel = stream.desc().child("channels").child("channel")
    while not channel.empty() and len(texts) <= stream.channel_count():
        try:
            texts.append(channel.child_value(key))
        except UnicodeDecodeError as error:
            texts.append(error.object.decode("latin-1"))
        channel = channel.next_sibling("channel")
    return texts if len(texts) == stream.channel_count() else [""] * stream.channel_count()


def check_is_eeg(stream: pylsl.StreamInfo) -> None:
    if stream.channel_format() not in _VALUE_TYPES or stream.nominal_srate() <= 0:
        raise StreamError(
            f"stream '{stream.name()}' carries text or has no regular rate, so it is not EEG; "
            "give it as --markers if it has the cues."
        )
    check_signal_size(f"stream '{stream.name()}'", stream.channel_count(), stream.nominal_srate())


def describe_eeg(stream: pylsl.StreamInfo, options: SourceOptions) -> Description:
    if options.scale is not None and not 0 < options.scale < math.inf:
        raise OptionError(f"--scale is {options.scale:g}; give the microvolts per value, above 0.")
    labels = fill_names(channel_facts(stream, "label"))
    kinds = tuple(map(channel_kind, labels, channel_facts(stream, "type")))
    info = SignalInfo(stream.name(), stream.nominal_srate(), labels, kinds)
    # The Neuroscan connector spells it so, and sends its trigger last.
    resolution = _positive(stream.desc().child("settings").child_value("Resolusion"))
    if resolution:
        info = _with_trigger(info, len(labels) - 1)
    wanted = options.trigger_channel
    trigger = _trigger_row(wanted, info.channels)
    if trigger is not None:
        info = _with_trigger(info, trigger)
    if options.channel_names:
        info = info.renamed(options.channel_names)
    if wanted and trigger is None:
        if (trigger := _trigger_row(wanted, info.channels)) is None:
            raise OptionError(
                f"--trigger-channel is {wanted}, but stream '{info.name}' has "
                f"{shortlist(info.channels)}; give one of those, its number, or 'last'."
            )
        info = _with_trigger(info, trigger)
    scales = _scales(info.kinds, channel_facts(stream, "unit"), options.scale or resolution)
    own = stream.desc().child(OWN_TAG)
    n_samples = _positive(own.child_value("n_samples"))
    return Description(
        layout=Layout(
            replace(info, unit_known=scales is not None),
            _VALUE_TYPES[stream.channel_format()],
            scales or (1.0,) * len(labels),
        ),
        trigger_row=trigger,
        is_neuroscan=bool(resolution),
        speed=_positive(own.child_value("speed")),
        n_samples=int(n_samples) if n_samples else None,
    )


def _scales(
    kinds: Sequence[ChannelKind], units: Sequence[str], given: float | None
) -> tuple[float, ...] | None:
    """Return each channel's factor to microvolts, or None unless all EEG channels have one."""
    factors = [given or microvolts_per(u) or _MICROVOLTS_PER_EXPONENT.get(u.strip()) for u in units]
    pairs = list(zip(kinds, factors, strict=True))
    if any(kind == "eeg" and factor is None for kind, factor in pairs):
        return None
    return tuple((factor or 1.0) if kind in ("eeg", "eog") else 1.0 for kind, factor in pairs)


def _trigger_row(wanted: str | None, channels: Sequence[str]) -> int | None:
    if wanted is None or (row := find_channel(wanted, channels)) is not None:
        return row if wanted else None
    if wanted.casefold() == "last":
        return len(channels) - 1
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(channels) else None


def _with_trigger(info: SignalInfo, row: int) -> SignalInfo:
    return replace(info, kinds=(*info.kinds[:row], "trigger", *info.kinds[row + 1 :]))


def _positive(text: str) -> float | None:
    try:
        return number if 0 < (number := float(text)) < math.inf else None
    except ValueError:
        return None
