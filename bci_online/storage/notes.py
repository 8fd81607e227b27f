"""`notes.jsonl`: the operator's notes, corrections and decisions. It is only appended to."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import msgspec

from bci_online.core.errors import FileError, OptionError
from bci_online.core.files.written_part import whole_lines_size
from bci_online.core.limits import MAX_NOTE_LENGTH
from bci_online.core.plans.study_conditions import checked_code
from bci_online.storage import manifest as names
from bci_online.storage.message_lines import whole_lines


class Note(msgspec.Struct, frozen=True, tag="note", tag_field="kind"):
    """`trial` and `sample` say how far the session was, if it was under way."""

    time: str
    text: str
    trial: int | None = None
    sample: int | None = None


class Correction(msgspec.Struct, frozen=True, tag="correction", tag_field="kind"):
    time: str
    old: str
    new: str
    reason: str = ""

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.time).timestamp()


class Assignment(msgspec.Struct, frozen=True, kw_only=True, tag="assignment", tag_field="kind"):
    """The operator's decision on a participant's group or yoked partner; empty leaves it."""

    time: str
    participant: str
    group: str = ""
    partner: str = ""
    listed_in: str = ""
    """The group in which the study file had them, so that this is no conflict again."""

    def __post_init__(self) -> None:
        datetime.fromisoformat(self.time).timestamp()

    def __str__(self) -> str:
        parts = self.group and f"put in '{self.group}'", self.partner and f"yoked to {self.partner}"
        return f"{self.participant} was {' and '.join(filter(None, parts))} by the operator."


@dataclass
class Notes:
    notes: list[Note] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)
    assignments: list[Assignment] = field(default_factory=list)

    def participant(self, recorded: str) -> str:
        return self.corrections[-1].new if self.corrections else recorded


_Line = Note | Correction | Assignment
_LINE: msgspec.json.Decoder[_Line] = msgspec.json.Decoder(_Line)


def read_notes(folder: Path) -> Notes:
    path = folder / names.NOTES
    try:
        entries = [_LINE.decode(line) for line in whole_lines(path) if line.strip()]
    except FileNotFoundError:
        return Notes()
    except (OSError, msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise FileError(f"{path} is damaged ({error}); restore it from a copy.") from None
    return Notes(
        [entry for entry in entries if isinstance(entry, Note)],
        [entry for entry in entries if isinstance(entry, Correction)],
        [entry for entry in entries if isinstance(entry, Assignment)],
    )


def add_note(folder: Path, text: str, trial: int | None = None, sample: int | None = None) -> Note:
    names.read_manifest(folder)
    if not text.strip():
        raise OptionError("the note is empty; write some text.")
    note = Note(_now("seconds"), _checked_text(text), trial, sample)
    _append(folder, note)
    return note


def correct_participant(folder: Path, code: str, reason: str = "") -> Correction:
    """Give a session to another participant. Its name and its other files stay as they are."""
    old = read_notes(folder).participant(names.read_manifest(folder).participant)
    if checked_code(code) == old:
        raise OptionError(f"the session already has the code '{old}'; give the right one.")
    correction = Correction(_now(), old, _checked_text(code), _checked_text(reason))
    _append(folder, correction)
    return correction


def add_assignment(folders: Sequence[Path], code: str, **decided: str) -> Assignment:
    """Keep a decision with each of the participant's sessions, so that none is needed for it."""
    assignment = Assignment(time=_now(), participant=code, **decided)
    for folder in folders:
        _append(folder, assignment)
    return assignment


def _checked_text(text: str) -> str:
    if len(text) > MAX_NOTE_LENGTH:
        raise OptionError(f"the text is longer than {MAX_NOTE_LENGTH} characters; shorten it.")
    return text.strip().encode("utf-8", "replace").decode()


def _append(folder: Path, entry: _Line) -> None:
    path = folder / names.NOTES
    try:
        with path.open("a+b") as file:
            if (size := whole_lines_size(file)) < file.seek(0, os.SEEK_END):
                file.truncate(size)
            file.write(msgspec.json.encode(entry) + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FileError(f"cannot write {path} ({error.strerror}); check its rights.") from None


def _now(precision: str = "milliseconds") -> str:
    """The order of corrections and decisions matters, also between sessions."""
    return datetime.now().astimezone().isoformat(timespec=precision)
