"""Reads what an LSL stream says about itself: channels, units and pace."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pylsl
from msgspec.structs import replace

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError, StreamError
from bci_online.core.limits import check_signal_size
from bci_online.core.signal.channel_kinds import classify, takes_scale, with_kind
from bci_online.core.signal.channels import (
    LABEL_TAGS,
    fill_names,
    stream_kinds,
    stream_microvolts_per,
)
from bci_online.core.signal.recording import Layout, SignalInfo, ValueType
from bci_online.formats.events.marker_texts import MarkerTexts
from bci_online.sources.outlets import OWN_TAG
from bci_online.storage.manifest import SourceOptions

_VALUE_TYPES: dict[int, ValueType] = {
    pylsl.cf_int8: "int8",
    pylsl.cf_int16: "int16",
    pylsl.cf_int32: "int32",
    pylsl.cf_int64: "int64",
    pylsl.cf_float32: "float32",
    pylsl.cf_double64: "float64",
}


@dataclass(frozen=True)
class Description:
    layout: Layout
    trigger_row: int | None
    is_neuroscan: bool
    speed: float | None
    """Declared by our own replay and simulation, whose stamps are exact."""
    n_samples: int | None
    """How long our own replay is."""


def channel_facts(stream: pylsl.StreamInfo, *tags: str) -> list[str]:
    """Return each channel's text under the first of `tags` that it has, or else an empty one."""
    texts: list[str] = []
    listed = stream.desc().child("channels")
    channel = (stream.desc() if listed.empty() else listed).child("channel")
    while not channel.empty() and len(texts) < stream.channel_count():
        try:
            texts.append(next(filter(None, map(channel.child_value, tags)), ""))
        except UnicodeDecodeError as error:
            texts.append(error.object.decode("latin-1"))
        channel = channel.next_sibling("channel")
    return texts + [""] * (stream.channel_count() - len(texts))


def marker_texts(stream: pylsl.StreamInfo) -> MarkerTexts:
    labels, is_text = channel_facts(stream, *LABEL_TAGS), stream.channel_format() == pylsl.cf_string
    return MarkerTexts(labels, stream.type(), is_text, stream.nominal_srate())


def check_is_eeg(stream: pylsl.StreamInfo) -> None:
    if stream.channel_format() not in _VALUE_TYPES or stream.nominal_srate() <= 0:
        raise StreamError(
            f"stream '{stream.name()}' carries text or has no regular rate, so it is not EEG; "
            "give it as --markers if it has the cues."
        )
    check_signal_size(f"stream '{stream.name()}'", stream.channel_count(), stream.nominal_srate())


def describe_eeg(
    stream: pylsl.StreamInfo, options: SourceOptions, values: Callable[[], FloatArray | None]
) -> Description:
    """`values` gives the stream's first samples, which are asked for only if names leave doubt."""
    if options.scale is not None and not 0 < options.scale < math.inf:
        raise OptionError(f"--scale is {options.scale:g}; give the microvolts per value, above 0.")
    labels = channel_facts(stream, *LABEL_TAGS)
    kinds = stream_kinds(labels, channel_facts(stream, "type"))
    info = SignalInfo(stream.name(), stream.nominal_srate(), fill_names(labels), kinds)
    # The Neuroscan connector spells it so, and sends its trigger last.
    resolution = _positive(stream.desc().child("settings").child_value("Resolusion"))
    if resolution:
        info = with_kind(info, [len(labels) - 1], "trigger")
    declared = [resolution or stream_microvolts_per(u) for u in channel_facts(stream, "unit")]
    own = stream.desc().child(OWN_TAG)
    info, trigger, _ = classify(
        info,
        None if options.scale else declared,
        options.channel_names or None,
        options.trigger_channel,
        values if own.empty() and not resolution else lambda: None,
        is_settled=not own.child("speed").empty(),
    )
    scales = _scales(info, [options.scale or factor for factor in declared])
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


def _scales(info: SignalInfo, factors: Sequence[float | None]) -> tuple[float, ...] | None:
    """Return each channel's factor to microvolts, or None unless all EEG channels have one."""
    rows = list(zip(info.channels, info.kinds, factors, strict=True))
    if any(kind == "eeg" and factor is None for _, kind, factor in rows):
        return None
    return tuple((factor or 1.0) if takes_scale(name, kind) else 1.0 for name, kind, factor in rows)


def _positive(text: str) -> float | None:
    try:
        return number if 0 < (number := float(text)) < math.inf else None
    except ValueError:
        return None
