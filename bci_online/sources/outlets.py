"""LSL outlets that describe themselves as other programs expect."""

import time
from collections.abc import Mapping

import pylsl

from bci_online.core.signal.recording import SignalInfo

OWN_TAG = "bci_online"
LINGER_SECONDS = 0.5
SENDING_SECONDS = 0.1
"""liblsl can crash if an outlet closes while its samples are still on their way (its issue 218)."""
_TYPE_OF_KIND = {"eeg": "EEG", "eog": "EOG", "trigger": "stim", "other": "misc"}
_own_uids: set[str] = set()


def eeg_outlet(
    info: SignalInfo, channel_format: str = "double64", facts: Mapping[str, float] | None = None
) -> pylsl.StreamOutlet:
    """Open a labelled stream called `info.name`; `facts` tell our own inlet about its pace."""
    description = pylsl.StreamInfo(
        info.name, "EEG", len(info.channels), info.sfreq, channel_format, f"bci-online:{info.name}"
    )
    channels = description.desc().append_child("channels")
    for name, kind in zip(info.channels, info.kinds, strict=True):
        channel = channels.append_child("channel")
        channel.append_child_value("label", name)
        channel.append_child_value("type", _TYPE_OF_KIND[kind])
        is_voltage = info.unit_known and kind in ("eeg", "eog")
        channel.append_child_value("unit", "microvolts" if is_voltage else "none")
    own = description.desc().append_child(OWN_TAG)
    for key, value in (facts or {}).items():
        own.append_child_value(key, repr(value))
    return _opened(description)


def marker_outlet(name: str) -> pylsl.StreamOutlet:
    """Open a stream of text markers."""
    description = pylsl.StreamInfo(name, "Markers", 1, 0.0, "string", f"bci-online:{name}")
    return _opened(description)


def is_own(found: pylsl.StreamInfo) -> bool:
    """Whether this very process opened the stream."""
    return found.uid() in _own_uids


def _opened(description: pylsl.StreamInfo) -> pylsl.StreamOutlet:
    outlet = pylsl.StreamOutlet(description)
    _own_uids.add(outlet.get_info().uid())
    return outlet


def linger(*outlets: pylsl.StreamOutlet) -> None:
    """Let consumers drain: an inlet drops what is still queued when its sender closes."""
    if any(outlet.have_consumers() for outlet in outlets):
        time.sleep(LINGER_SECONDS)
