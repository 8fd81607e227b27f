"""The actions file: which decisions send bytes on a serial port, or hold a key."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from bci_online.core.errors import OptionError
from bci_online.core.files.toml_files import check_keys, converted, read_table
from bci_online.core.limits import MAX_ACTIONS
from bci_online.core.signal.marker_classes import is_rest

VERSION = 1
Trigger = Literal["score", "intent", "reward"]
Wait = Annotated[float, Meta(ge=0, le=3600)]
Text = Annotated[str, Meta(min_length=1, max_length=200)]
Bytes = Annotated[tuple[Annotated[int, Meta(ge=0, le=255)], ...], Meta(min_length=1, max_length=64)]
_BYTE_KEYS = ("start", "stop", "heartbeat")
_NEEDS = {
    "score": "a model and cues",
    "intent": "a self-paced run",
    "reward": "--erd",
}


class DeviceAction(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One [[action]] table. Its times are seconds on the computer's clock."""

    on: Trigger
    label: Text | None = None
    """Without one, any class but rest."""
    name: Text | None = None
    serial: Text | None = None
    baud: Annotated[int, Meta(ge=50, le=4_000_000)] = 9600
    start: Bytes | None = None
    stop: Bytes | None = None
    heartbeat: Bytes | None = None
    key: Text | None = None
    duration: Annotated[float, Meta(gt=0, le=3600)]
    refractory: Wait = 0.0
    """Counted from the action's end."""
    most: Annotated[int, Meta(ge=0)] | None = None
    blank: Wait | bool | None = None

    def __post_init__(self) -> None:
        if (self.serial is None) == (self.key is None):
            raise ValueError("it needs either serial or key")
        if self.serial and not (self.start and self.stop):
            raise ValueError("serial needs both start and stop")
        if self.key and (self.start or self.stop or self.heartbeat):
            raise ValueError("start, stop and heartbeat belong to serial, not to key")
        if self.blank is True:
            raise ValueError("blank must be seconds, or false")

    @property
    def device(self) -> str:
        return self.serial or f"key {self.key}"

    @property
    def title(self) -> str:
        return self.name or self.device

    @property
    def blank_seconds(self) -> float | None:
        """How long after its end the EEG is blanked; None if not even during it.

        A key cannot disturb the EEG, and a serial device is taken to, unless the file says so.
        """
        if self.blank is None:
            return 0.0 if self.serial else None
        return None if self.blank is False else float(self.blank)

    def answers(self, trigger: Trigger, label: str) -> bool:
        return trigger == self.on and (label == self.label if self.label else not is_rest(label))


def load_actions(path: Path) -> tuple[DeviceAction, ...]:
    """Read an actions file, or say what is wrong with it."""
    tables = read_table(path, "actions file", VERSION, ("version", "action")).get("action")
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise OptionError(f"{path} has no [[action]] table; write one for each action.")
    if len(tables) > MAX_ACTIONS:
        raise OptionError(f"{path} has {len(tables)} actions; keep at most {MAX_ACTIONS}.")
    actions = tuple(_action(table, f"action {n} of {path}") for n, table in enumerate(tables, 1))
    for port in {action.serial for action in actions if action.serial}:
        _check_port([action for action in actions if action.serial == port], f"in {path}, {port}")
    return actions


def require_triggers(
    actions: Sequence[DeviceAction], triggers: Collection[Trigger], classes: Collection[str]
) -> None:
    """Refuse an action that a session with these triggers and classes could never fire."""
    for number, action in enumerate(actions, 1):
        if action.on not in triggers:
            raise OptionError(
                f'action {number} has on = "{action.on}", which takes {_NEEDS[action.on]}; '
                "change the action or the session."
            )
        if action.label and action.label not in classes:
            raise OptionError(
                f"action {number} is for the class '{action.label}', but the classes are "
                f"{', '.join(classes)}; give one of those as its label."
            )


def _action(table: dict[str, Any], source: str) -> DeviceAction:
    check_keys(table, DeviceAction.__struct_fields__, source)
    for key in _BYTE_KEYS:
        if isinstance(given := table.get(key), str):
            table[key] = [ord(character) for character in given]
        elif type(given) is int:
            table[key] = [given]
    return converted(table, DeviceAction, source)


def _check_port(actions: Sequence[DeviceAction], port: str) -> None:
    if len({action.baud for action in actions}) > 1:
        raise OptionError(f"{port} has two values of baud; give its actions the same.")
    # Stops and heartbeats are sent at any time, so no device may read one as a start.
    harmless = [bytes(own) for a in actions for own in (a.stop, a.heartbeat) if own]
    if any(bytes(action.start or ()) in harmless for action in actions):
        raise OptionError(
            f"{port} has a start that is also a stop or a heartbeat; give it bytes of its own."
        )
