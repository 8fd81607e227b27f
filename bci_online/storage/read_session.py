"""Reads a session folder, also one that a crash cut short."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import msgspec
import numpy as np

from bci_online.core.errors import FileError
from bci_online.core.signal.recording import Entry, Marker, Recording
from bci_online.core.wire.messages import MESSAGE_TYPES, Message
from bci_online.engine.engine import Engine
from bci_online.engine.feedback import build_engine
from bci_online.engine.model import Model
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.engine.playback import Chunk
from bci_online.storage import manifest as names
from bci_online.storage.message_lines import Topic, lines_of, whole_lines
from bci_online.storage.model_file import describe_model, load_model
from bci_online.storage.notes import Notes, read_notes
from bci_online.storage.unanswered import Unanswered, fail_as_before, journal_line
from bci_online.storage.xdf_log import read_samples

FREE_TIMING = "Its cues are targets with free timing, and do not tell when the imagery began."
Line = TypeVar("Line")
MessageT = TypeVar("MessageT", bound=Message)


class StoredSession:
    def __init__(self, folder: str | Path, only: Sequence[type[Message]] = ()) -> None:
        """With `only`, `messages` has just those kinds, one kind after another, and is quick."""
        self.folder, self._only = Path(folder), only
        self.name = self.folder.resolve().name
        self.manifest = names.read_manifest(self.folder)

    @cached_property
    def notes(self) -> Notes:
        return read_notes(self.folder)

    @property
    def participant(self) -> str:
        """The code after any corrections."""
        return self.notes.participant(self.manifest.participant)

    @cached_property
    def journal(self) -> tuple[Entry, ...]:
        return tuple(line for line in self._journal_lines if isinstance(line, Entry))

    @cached_property
    def _journal_lines(self) -> list[Entry | Unanswered]:
        return list(self._lines(names.JOURNAL, journal_line))

    @cached_property
    def messages(self) -> list[Message]:
        if self._only:
            with suppress(
                OSError, msgspec.DecodeError, UnicodeError, RecursionError
            ):  # Told below.
                found = lines_of(self.folder / names.MESSAGES, [kind.topic for kind in self._only])
                return [_decode_message(line) for lines in found for line in lines]
        return list(self._lines(names.MESSAGES, _decode_message))

    def messages_of(self, kind: type[MessageT]) -> list[MessageT]:
        return [message for message in self.messages if type(message) is kind]

    def model(self, name: str) -> Model | None:
        """Read `START_MODEL` or `END_MODEL` to describe it; a calibration has only the latter."""
        return describe_model(self.folder / name) if (self.folder / name).exists() else None

    def chunks(self) -> Iterator[Chunk]:
        """Yield the EEG in microvolts, a little at a time."""
        layout = self.manifest.layout
        try:
            for raw, stamps in read_samples(self.folder / names.RECORDING, layout):
                yield layout.samples(raw), stamps
        except OSError as error:
            raise self._unreadable(names.RECORDING, error) from None

    def recording(self) -> Recording:
        info = self.manifest.layout.info
        stamps = np.concatenate([np.empty(0), *(stamps.copy() for _, stamps in self.chunks())])
        if not len(stamps):
            raise FileError(f"the session {self.folder} holds no EEG; give another one.")
        data, done = np.empty((len(info.channels), len(stamps))), 0
        for samples, _ in self.chunks():
            room = data[:, done : done + samples.shape[1]]
            room[:] = samples[:, : room.shape[1]]
            done += room.shape[1]
        markers = [
            Marker(entry.time, entry.text) for entry in self.journal if entry.kind == "marker"
        ]
        markers.sort(key=lambda marker: marker.time)
        named = msgspec.structs.replace(info, name=self.name)
        task = self.manifest.task
        targets = self.manifest.scoring.targets
        notes = (FREE_TIMING,) if targets and targets.kind == "intents" else ()
        return Recording(
            named, data, tuple(markers), stamps, notes, self.journal, task.classes, task.window
        )

    def fresh_engine(self) -> Engine:
        """Return the engine as it was before the session's first sample."""
        manifest = self.manifest
        compared = [
            ComparedDecoder(name, load_model(self.folder / names.compared_model(index)), adapt)
            for index, (name, adapt) in enumerate(manifest.compared)
        ]
        model = load_model(self.folder / names.START_MODEL) if manifest.starts_with_model else None
        info, task = manifest.layout.info, manifest.task
        engine = build_engine(info, task, manifest.scoring, model, compared, manifest.rules)
        fail_as_before(engine, [own for own in self._journal_lines if isinstance(own, Unanswered)])
        return engine

    def _lines(self, name: str, decode: Callable[[bytes], Line]) -> Iterator[Line]:
        try:
            for number, line in enumerate(whole_lines(self.folder / name), 1):
                try:
                    yield decode(line)
                except (msgspec.DecodeError, UnicodeError, KeyError, RecursionError):
                    raise FileError(
                        f"line {number} of {self.folder / name} is damaged; "
                        "restore the file from a copy."
                    ) from None
        except OSError as error:
            raise self._unreadable(name, error) from None

    def _unreadable(self, name: str, error: OSError) -> FileError:
        return FileError(f"cannot read {self.folder / name} ({error.strerror}); restore the file.")


def read_session_recording(folder: Path) -> Recording:
    return StoredSession(folder).recording()


def _decode_message(line: bytes) -> Message:
    return msgspec.json.decode(
        line, type=MESSAGE_TYPES[msgspec.json.decode(line, type=Topic).topic]
    )
