"""What every command has."""

from msgspec import Struct


class Request(Struct, tag_field="command", kw_only=True, forbid_unknown_fields=True):
    """The reply has this `id`, and `ok`; if that is false, a `code` and an `error` sentence."""

    id: int | None = None
    token: str | None = None
