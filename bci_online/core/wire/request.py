"""What every command has."""

from msgspec import Struct


class Request(Struct, tag_field="command", kw_only=True, forbid_unknown_fields=True):
    """The reply is `{"ok": true, ...}` or `{"ok": false, "error": sentence}`, with this `id`."""

    id: int | None = None
    token: str | None = None
