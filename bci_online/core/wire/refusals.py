"""The reply to a request that failed: a code for programs, and a sentence for people."""

import msgspec

from bci_online.core.errors import BciError
from bci_online.core.wire.commands import Reply


class _Numbered(msgspec.Struct):
    id: int | None = None


def refusal(error: BaseException) -> Reply:
    if isinstance(error, BciError):
        return {"ok": False, "code": error.code, "error": str(error)}
    sentence = f"the request failed ({error!r}); report this."
    return {"ok": False, "code": "internal", "error": sentence}


def id_of(raw: str | bytes) -> int | None:
    """Find the id even of a refused request, since its sender waits for that id."""
    try:
        return msgspec.json.decode(raw, type=_Numbered).id
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
