"""The JSON Schema of all that crosses the sockets."""

from typing import Any

import msgspec

from bci_online.core.errors import ErrorCode
from bci_online.core.wire.commands import Choices, Command
from bci_online.core.wire.messages import MESSAGE_TYPES, Score, State, Taught


class ReplyFields(msgspec.Struct, kw_only=True):
    """A reply has `ok` and `id`, and then what its request promises, or `code` and `error`."""

    ok: bool
    id: int | None
    code: ErrorCode | None = None
    error: str | None = None
    state: State | None = None
    scores: list[Score] | None = None
    choices: Choices | None = None
    taught: Taught | None = None
    now: float | None = None
    at: float | None = None
    recorded: bool | None = None
    trial: int | None = None


def schema_document() -> dict[str, Any]:
    (command, reply, *messages), definitions = msgspec.json.schema_components(
        [Command, ReplyFields, *MESSAGE_TYPES.values()]
    )
    for kind in MESSAGE_TYPES.values():
        # The server always sends every field, also those that have a default.
        definitions[kind.__name__]["required"] = list(kind.__struct_fields__)
    document = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "bci-online messages",
        "anyOf": messages,
        "topics": dict(zip(MESSAGE_TYPES, messages, strict=True)),
        "commands": command,
        "reply": reply,
        "$defs": definitions,
    }
    return msgspec.to_builtins(document)
