"""The channels that the operator has switched off, kept by stream in the folder of sessions."""

import threading
from collections.abc import Callable, Collection
from contextlib import suppress
from datetime import date
from pathlib import Path

import msgspec

from bci_online.core.files.atomic_write import replacing
from bci_online.core.limits import MAX_JSON_BYTES
from bci_online.core.signal.recording import SignalInfo

FILE = "switched-off.json"
_WRITING = threading.Lock()


class SwitchedOff(msgspec.Struct):
    stream: str
    channels: tuple[str, ...]
    off: list[str]
    since: str

    def is_of(self, info: SignalInfo) -> bool:
        return (self.stream, self.channels) == (info.name, info.channels)


def read_switches(folder: Path, info: SignalInfo) -> SwitchedOff | None:
    return next((own for own in _read(folder) if own.is_of(info)), None)


def write_switches(folder: Path, info: SignalInfo, off: Callable[[], Collection[str]]) -> None:
    """`off` is asked only now, so that the last of several threads leaves the latest state."""
    with _WRITING:
        kept = [own for own in _read(folder) if not own.is_of(info)]
        if names := sorted(off()):
            kept.append(SwitchedOff(info.name, info.channels, names, date.today().isoformat()))
        with suppress(OSError):  # Writing will say what is wrong.
            folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / FILE) as file:
            file.write(msgspec.json.encode(kept))


def _read(folder: Path) -> list[SwitchedOff]:
    with suppress(OSError, msgspec.DecodeError, UnicodeError), (folder / FILE).open("rb") as file:
        return msgspec.json.decode(file.read(MAX_JSON_BYTES), type=list[SwitchedOff])
    return []
