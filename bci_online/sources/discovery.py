"""Finds LSL streams, and says what is in sight when the wanted one is not."""

import threading
import time
from collections.abc import Sequence

import pylsl

from bci_online.core.errors import StreamError
from bci_online.core.signal.channels import channel_kind
from bci_online.core.wire.commands import StreamChoice
from bci_online.sources.lsl_config import has_own_config

LOOK_SECONDS = 1.0
ID_LENGTH = 8


def streams_in_sight(seconds: float = LOOK_SECONDS) -> list[pylsl.StreamInfo]:
    return sorted(pylsl.resolve_streams(seconds), key=lambda found: (found.name(), found.uid()))


def describe(found: pylsl.StreamInfo) -> StreamChoice:
    text_or_irregular = found.channel_format() == pylsl.cf_string or found.nominal_srate() == 0
    return StreamChoice(
        id=found.uid()[:ID_LENGTH],
        name=found.name(),
        type=found.type(),
        host=found.hostname(),
        n_channels=found.channel_count(),
        sfreq=found.nominal_srate(),
        is_markers=text_or_irregular or found.type().casefold() in ("markers", "annotations"),
    )


def find_streams(
    wanted: Sequence[str], timeout: float, stop: threading.Event, first_is_eeg: bool = False
) -> tuple[list[pylsl.StreamInfo], set[str]]:
    """Wait for each stream, given by name, id or source_id; also return the uids of all others."""
    deadline = time.monotonic() + timeout
    while True:
        seen = streams_in_sight()
        found = [_only_match(name, seen, first_is_eeg and not n) for n, name in enumerate(wanted)]
        if all(match is not None for match in found):
            return found, {other.uid() for other in seen} - {m.uid() for m in found if m}
        if stop.is_set() or time.monotonic() > deadline:
            missing = next(name for name, match in zip(wanted, found, strict=True) if not match)
            in_sight = ", ".join(f"'{other.name()}'" for other in seen) or "none"
            scope = " (your lsl_api.cfg sets the scope)" if has_own_config() else ""
            raise StreamError(
                f"no stream '{missing}' found (in sight: {in_sight}); start its sender, "
                f"or add --network if that is on another computer{scope}."
            )


def comes_in_sight(wanted: str, timeout: float) -> bool:
    deadline = time.monotonic() + timeout
    while not _called(wanted, streams_in_sight()):
        if time.monotonic() > deadline:
            return False
    return True


def find_own(outlet: pylsl.StreamOutlet) -> pylsl.StreamInfo:
    """Find a stream of this process, whatever others share its name."""
    for found in pylsl.resolve_byprop("uid", outlet.get_info().uid(), timeout=10):
        return found
    raise StreamError(
        "LSL cannot see a stream on this very computer; let this program through the firewall, "
        "or close some of the other LSL streams."
    )


def _called(wanted: str, seen: Sequence[pylsl.StreamInfo]) -> list[pylsl.StreamInfo]:
    return [found for found in seen if found.name() == wanted] or [
        found for found in seen if wanted in (found.source_id(), found.uid(), describe(found).id)
    ]


def _only_match(
    wanted: str, seen: Sequence[pylsl.StreamInfo], is_eeg: bool
) -> pylsl.StreamInfo | None:
    matches = _called(wanted, seen)
    # A headset's EEG, motion and markers may all go by one name and one source_id.
    fitting = [
        found
        for found in matches
        if (channel_kind("", found.type()) == "eeg" if is_eeg else describe(found).is_markers)
    ]
    matches = fitting or matches
    if len(matches) > 1:
        listed = " and ".join(
            f"{describe(found).id} ({found.channel_count()} channels on {found.hostname()}, "
            f"source_id '{found.source_id()}')"
            for found in matches
        )
        raise StreamError(
            f"{len(matches)} streams are called '{wanted}': {listed}; "
            "give the id or source_id of one in place of the name."
        )
    return matches[0] if matches else None
