"""Turns what a reader found into a recording: channels, microvolts and markers."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from msgspec import structs

from bci_online.core.errors import DataError
from bci_online.core.limits import MAX_MARKER_LENGTH, MAX_MARKERS_PER_SECOND
from bci_online.core.signal.channel_kinds import classify, not_eeg_note, takes_scale
from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from bci_online.formats.events.triggers import TriggerSteps
from bci_online.formats.file_contents import FileContents, empty

_MOST_STEPS_PER_SAMPLE = 0.25
_CODE_TOLERANCE = 0.3
_JUDGED_SECONDS = 30


def to_recording(
    stored: FileContents,
    path: Path,
    channel_names: Sequence[str] | None,
    scale: float | None,
    trigger_channel: str | None,
    *,
    events: list[Marker] | None = None,
) -> Recording:
    """`events` replace the file's own markers, but for those of a chosen trigger channel."""
    if not stored.data.shape[1]:
        raise empty(path)
    first_values = stored.data[:, : round(_JUDGED_SECONDS * stored.sfreq)]
    info, chosen, naming_note = classify(
        SignalInfo(path.stem, stored.sfreq, stored.channels, stored.kinds),
        stored.microvolts if scale is None else None,
        channel_names,
        trigger_channel,
        lambda: None if stored.kinds_are_sure else first_values,
        is_settled=stored.is_settled,
    )
    triggers = [row for row, kind in enumerate(info.kinds) if kind == "trigger"]
    if events is not None:
        stored.markers, triggers = events, []
    for row in triggers if chosen is None else [chosen]:
        _add_trigger_markers(stored, row, info.channels[row])
    info = structs.replace(info, unit_known=_convert_to_microvolts(stored, info, scale))
    markers = _checked_markers(stored, path)
    _note_missing_values(stored, info)
    stored.notes += filter(None, (naming_note, not_eeg_note(info)))
    return Recording(info, stored.data, markers, stored.stamps, tuple(stored.notes))


def _add_trigger_markers(stored: FileContents, row: int, name: str) -> None:
    values = stored.data[row]
    # A file's scaling leaves whole codes slightly off, such as 768.99 for 769.
    whole = np.rint(values)
    if np.any(np.abs(whole) >= 1) and not np.any(np.abs(values - whole) > _CODE_TOLERANCE):
        values[:] = whole
    times = np.arange(len(values)) / stored.sfreq if stored.stamps is None else stored.stamps
    n_steps = np.count_nonzero(np.abs(np.diff(whole if np.any(np.abs(whole) >= 1) else values)) > 0)
    if n_steps > max(stored.sfreq, _MOST_STEPS_PER_SAMPLE * len(values)):
        stored.notes.append(f"Channel {name} changes too often for a trigger and gives no markers.")
        return
    starts_marked = any(marker.time == times[0] for marker in stored.markers)
    if abs(values[0]) > 0 and np.any(values == 0) and not starts_marked:
        stored.notes.append(
            f"Channel {name} begins at {values[0]:g}; with no onset, it is no marker."
        )
    # Many programs write each event both to their table and to the trigger channel.
    listed = {(round(marker.time * stored.sfreq), marker.text) for marker in stored.markers}
    steps = TriggerSteps(stored.sfreq)
    for step in steps.feed(values, times) + steps.finish():
        sample = round(step.time * stored.sfreq)
        if not any((sample + shift, step.text) in listed for shift in (-1, 0, 1)):
            stored.markers.append(step)
    stored.notes += filter(None, [steps.ringing_note(name), steps.skipping_note(name)])


def _convert_to_microvolts(stored: FileContents, info: SignalInfo, scale: float | None) -> bool:
    """Scale the data in place, and tell whether the EEG is now in microvolts."""
    factors = [
        scale if scale is not None and takes_scale(name, kind) else factor
        for name, kind, factor in zip(info.channels, info.kinds, stored.microvolts, strict=True)
    ]
    eeg = [factor for kind, factor in zip(info.kinds, factors, strict=True) if kind == "eeg"]
    if None in (eeg or factors):
        return False
    for values, kind, factor in zip(stored.data, info.kinds, factors, strict=True):
        if factor is not None and kind != "trigger":
            values *= factor
    return True


def _checked_markers(stored: FileContents, path: Path) -> tuple[Marker, ...]:
    markers = sorted((m for m in stored.markers if m.text), key=lambda marker: marker.time)
    times = np.array([marker.time for marker in markers])
    if np.any(times[MAX_MARKERS_PER_SECOND:] - times[:-MAX_MARKERS_PER_SECOND] < 1):
        raise DataError(
            f"'{path}' has more than {MAX_MARKERS_PER_SECOND} markers in one second; "
            "export it without the events that are not cues."
        )
    if n_long := sum(len(marker.text) > MAX_MARKER_LENGTH for marker in markers):
        stored.notes.append(f"Markers cut to {MAX_MARKER_LENGTH} characters: {n_long}.")
    start, end = 0.0, stored.data.shape[1] / stored.sfreq
    if stored.stamps is not None:
        start, end = stored.stamps.min(), stored.stamps.max() + 1 / stored.sfreq
    if n_outside := np.count_nonzero((times < start) | (times > end)):
        stored.notes.append(f"Markers that lie outside the EEG: {n_outside} of {len(markers)}.")
    return tuple(Marker(marker.time, marker.text[:MAX_MARKER_LENGTH]) for marker in markers)


def _note_missing_values(stored: FileContents, info: SignalInfo) -> None:
    missing = np.zeros(stored.data.shape[1], dtype=bool)
    for values, kind in zip(stored.data, info.kinds, strict=True):
        values[np.isinf(values)] = np.nan
        if kind == "eeg":
            missing |= np.isnan(values)
    if n_missing := np.count_nonzero(missing):
        stored.notes.append(f"Samples with missing EEG values: {n_missing:,} of {len(missing):,}.")
