"""`notes.jsonl`: the operator's notes and corrections of the code. It is only ever appended to."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import msgspec

from bci_online.core.errors import FileError, OptionError
from bci_online.core.plans.study_conditions import checked_code
from bci_online.storage import manifest as names

LONGEST_NOTE = 5000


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


@dataclass
class Notes:
    notes: list[Note] = field(default_factory=list)
    corrections: list[Correction] = field(default_factory=list)

    def participant(self, recorded: str) -> str:
        return self.corrections[-1].new if self.corrections else recorded


_LINE: msgspec.json.Decoder[Note | Correction] = msgspec.json.Decoder(Note | Correction)


def read_notes(folder: Path) -> Notes:
    path = folder / names.NOTES
    try:
        entries = _LINE.decode_lines(_whole_lines(path.read_bytes()))
    except FileNotFoundError:
        return Notes()
    except (OSError, msgspec.DecodeError, UnicodeError) as error:
        raise FileError(f"{path} is damaged ({error}); restore it from a copy.") from None
    return Notes(
        [entry for entry in entries if isinstance(entry, Note)],
        [entry for entry in entries if isinstance(entry, Correction)],
    )


def add_note(folder: Path, text: str, trial: int | None = None, sample: int | None = None) -> Note:
    names.read_manifest(folder)
    if not text.strip():
        raise OptionError("the note is empty; write some text.")
    note = Note(_now(), _checked_text(text), trial, sample)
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


def _checked_text(text: str) -> str:
    if len(text) > LONGEST_NOTE:
        raise OptionError(f"the text is longer than {LONGEST_NOTE} characters; shorten it.")
    return text.strip().encode("utf-8", "replace").decode()


def _append(folder: Path, entry: Note | Correction) -> None:
    path = folder / names.NOTES
    try:
        with path.open("a+b") as file:
            file.seek(0)
            if (whole := _whole_lines(held := file.read())) != held:
                file.truncate(len(whole))
            file.write(msgspec.json.encode(entry) + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise FileError(f"cannot write {path} ({error.strerror}); check its rights.") from None


def _whole_lines(text: bytes) -> bytes:
    """A last line without its end was cut off by a crash."""
    return text[: text.rfind(b"\n") + 1]


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")
