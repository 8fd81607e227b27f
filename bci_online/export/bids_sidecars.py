"""The tables and descriptions that BIDS keeps beside the EEG."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from bci_online.core.files.text_files import not_a_formula
from bci_online.core.signal import marker_classes as codes
from bci_online.export.contents import Contents, Event, one_line
from bci_online.export.file_writers import CHANNEL_TYPES, channel_labels
from bci_online.storage.manifest import Manifest

Row = dict[str, object]
PARTICIPANT_COLUMNS = {
    "code": "The participant's code in the study, after any correction",
    "group": "The group in the study's plan",
}
SCAN_COLUMNS = {
    "source": "The session folder",
    "status": "Whether the session was complete, stopped early, interrupted or still running",
    "protocol": "The timing protocol",
    "decoder": "The online decoder",
    "model": "Where the starting model came from",
    "sham": "How the feedback was made, if it did not follow the EEG",
}
EVENT_COLUMNS = {
    "trial_type": "A cue's class; score_CLASS for a decision; phase_ for a part of a trial; "
    "intent_, target_ and outcome_ for self-paced control and its tasks; "
    "action_N_ and actions_ for what devices were sent; "
    "BAD_ for a gap, missing values, a blank, or an invalid or rejected trial; else the marker",
    "sample": "The event's sample, counted from 0",
    "marker": "The marker as it was sent",
    "trial": "The trial's number in the session",
    "valid": "1 if the trial had usable EEG and was seen",
    "reason": "Why the trial is invalid or untrusted",
    "rejected": "1 if the operator rejected the trial",
    "counted": "1 if the trial or target is valid, of a known class and not rejected",
    "artifact": "1 if the trial had an artifact",
    "predicted": "The class that the decoder chose",
    "correct": "1 if that was the cued class",
    "confidence": "From 0, for equal probabilities, to 1",
    "trusted": "0 if a bad signal lowered the confidence",
    "repaired": "The channels that the decoder interpolated or left out",
    "shown": "The class that sham feedback showed, or 1 for a sham reward",
    "erd": "The change of power against the rest before the cue, in percent",
    "laterality": "1 if only the chosen hemisphere's power fell, -1 if only the other's",
    "threshold": "The ERD below which the trial was rewarded, in percent",
    "rewarded": "1 if the ERD passed the threshold",
    "action": "The action's name",
    "cause": "What started, stopped, armed or disarmed it",
    "sent_at": "When that was, in seconds on the computer's LSL clock",
    "missing_seconds": "The length of a gap",
}
_PHASES = {
    codes.TRIAL_START: "phase_start",
    codes.CROSS: "phase_cross",
    codes.BEEP: "phase_beep",
    codes.FEEDBACK: "phase_feedback",
    codes.TRIAL_END: "phase_end",
}
_TASKS = {
    "baseline": "Rest, with the eyes closed and open",
    "calibration": "Cued motor imagery, to calibrate a decoder",
    "feedback": "Cued motor imagery, decoded online",
    "free": "Motor imagery, decoded continuously",
}
_FREE_TEXT = {*PARTICIPANT_COLUMNS, *SCAN_COLUMNS, "marker", "predicted", "repaired", "shown"}
_FREE_TEXT |= {"action", "cause"}


def with_safe_channel_names(contents: Contents) -> Contents:
    """Rename what channels.tsv cannot hold as it is, since the EEG's header must agree with it."""
    recording = contents.recording
    safe = {name: _cell(name, is_free_text=True) for name in recording.channels}
    info = structs.replace(recording.info, channels=tuple(safe[own] for own in recording.channels))
    bad = {safe[name]: reason for name, reason in contents.bad_channels.items()}
    return replace(contents, recording=replace(recording, info=info), bad_channels=bad)


def write_run(stem: Path, manifest: Manifest, contents: Contents) -> None:
    recording, kinds = contents.recording, contents.recording.info.kinds
    description = {
        "TaskName": manifest.mode,
        "TaskDescription": f"{_TASKS[manifest.mode]}: {', '.join(manifest.task.classes)}",
        "SamplingFrequency": recording.sfreq,
        "RecordingDuration": recording.data.shape[1] / recording.sfreq,
        "RecordingType": "discontinuous" if _has_gaps(contents) else "continuous",
        **dict.fromkeys(("EEGReference", "PowerLineFrequency", "SoftwareFilters"), "n/a"),
        "EEGChannelCount": kinds.count("eeg"),
        "EOGChannelCount": kinds.count("eog"),
        "TriggerChannelCount": kinds.count("trigger"),
        "MISCChannelCount": kinds.count("other"),
    }
    write_json(Path(f"{stem}_eeg.json"), description)
    channels: list[Row] = [
        {
            "name": label,
            "type": CHANNEL_TYPES[kind],
            "units": "µV" if is_voltage and recording.info.unit_known else None,
            "status": "bad" if name in contents.bad_channels else "good",
            "status_description": contents.bad_channels.get(name),
        }
        for name, label, kind, is_voltage in zip(
            recording.channels, channel_labels(recording), kinds, contents.voltages, strict=True
        )
    ]
    write_table(Path(f"{stem}_channels.tsv"), channels)
    if contents.events:
        classes = manifest.task.classes
        rows = [_event_row(event, recording.sfreq, list(classes)) for event in contents.events]
        described = {f"p_{name}": f"The probability of {name}" for name in classes}
        write_table(Path(f"{stem}_events.tsv"), rows, EVENT_COLUMNS | described)


def write_table(path: Path, rows: Sequence[Row], described: Mapping[str, str] = {}) -> None:
    """Also write the JSON file that describes the columns of our own."""
    used = dict.fromkeys(column for row in rows for column in row)
    columns = [c for c in used if c not in described] + [c for c in described if c in used]
    lines = [list(map(_cell, columns))]
    lines += [[_cell(row.get(c), c in _FREE_TEXT) for c in columns] for row in rows]
    text = "".join("\t".join(line) + "\n" for line in lines)
    path.write_text(text, encoding="utf-8", errors="replace", newline="")
    if meanings := {_cell(c): {"Description": described[c]} for c in columns if c in described}:
        write_json(path.with_suffix(".json"), meanings)


def write_json(path: Path, value: object) -> None:
    path.write_text(json.dumps(value, indent=2) + "\n", encoding="utf-8")


def _has_gaps(contents: Contents) -> bool:
    return any(event.name == codes.GAP for event in contents.events)


def _event_row(event: Event, sfreq: float, classes: Sequence[str]) -> Row:
    phase = None if "trial" in event.columns else _PHASES.get(codes.canonical_marker(event.name))
    return {
        "onset": round(event.sample / sfreq, 9),
        "duration": round(event.n_samples / sfreq, 9),
        "trial_type": phase if phase and phase not in classes else event.name,
        "sample": event.sample,
        **event.columns,
    }


def _cell(value: object, is_free_text: bool = False) -> str:
    if value is None or value == "":
        return "n/a"
    text = one_line(str(int(value) if isinstance(value, bool) else value))
    # Some readers of TSV take a leading quote for the start of a quoted cell, and others do not.
    text = "'" + text[1:] if text.startswith('"') else text
    is_number = re.fullmatch(r"-[\d.]+(e[+-]?\d+)?", text)
    return text if is_number and not is_free_text else not_a_formula(text)
