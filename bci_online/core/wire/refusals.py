"""The reply to a request that failed: a code for programs, and a sentence for people."""

import re

import msgspec

from bci_online.core.errors import BciError
from bci_online.core.wire.commands import Calibrate, Connect, Reply, Run

_FIELDS = {
    name: name for kind in (Connect, Calibrate, Run) for name in kind.__struct_encode_fields__
}
_FIELDS["stream"] = "name"
_FLAG = re.compile(r"(?<![^\s(])--([a-z][a-z-]*)")
_WINDOW = re.compile(r"(?<=--window )(-?[\d.]*\d):(-?[\d.]*\d)")


class _Numbered(msgspec.Struct):
    id: int | None = None


def refusal(error: BaseException) -> Reply:
    if isinstance(error, BciError):
        return {"ok": False, "code": error.code, "error": str(error)}
    sentence = f"the request failed ({error!r}); report this."
    return {"ok": False, "code": "internal", "error": sentence}


def with_field_names(reply: Reply) -> Reply:
    """The checks are shared with the command line, and so their sentences name its flags."""
    if "error" not in reply:
        return reply
    return reply | {"error": _FLAG.sub(_as_field, _WINDOW.sub(r"[\1, \2]", reply["error"]))}


def id_of(raw: str | bytes) -> int | None:
    """Find the id even of a refused request, since its sender waits for that id."""
    try:
        return msgspec.json.decode(raw, type=_Numbered).id
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None


def _as_field(flag: re.Match[str]) -> str:
    field = _FIELDS.get(flag[1].replace("-", "_"))
    return f"`{field}`" if field else f"the start-up option `{flag[1]}`"
