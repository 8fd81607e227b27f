"""Has sentences name the fields of requests, for a server whose sessions are set up by those.

The checks are shared with the command line, and so their sentences name its flags.
"""

import re
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict, replace

from bci_online.core.wire.commands import Calibrate, Connect, Run
from bci_online.core.wire.encoding import to_json

_FIELDS = {
    name: name for kind in (Connect, Calibrate, Run) for name in kind.__struct_encode_fields__
} | {"stream": "name", "others": "from_others"}
# Only commands such as `calibrate` have these; all other flags are those of plain bci-online.
_OF_COMMANDS = ("labels", "sfreq")
# Other text, such as a marker or an operator's note, must arrive as it was written.
_SENTENCES = ("error", "message", "notes", "problem", "warning", "warnings", "plan_warnings")
# What is in quotes is somebody's own text too.
_FLAG = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|(?<![^\s(])--([a-z][a-z-]*)""")
_WINDOW = re.compile(r"(?<=--window )(-?[\d.]*\d):(-?[\d.]*\d)")


def with_field_names(content: Any, payload: bytes | None = None) -> Any:
    """Return a message or a reply, reworded in a copy if need be. `payload` is its JSON."""
    return _reworded(content) if b"--" in (payload or to_json(content)) else content


def _reworded(value: Any, is_sentence: bool = False) -> Any:
    match value:
        case str() if is_sentence:
            return _FLAG.sub(_as_field, _WINDOW.sub(r"[\1, \2]", value))
        case list():
            return [_reworded(item, is_sentence) for item in value]
        case dict():
            return {key: _reworded(item, key in _SENTENCES) for key, item in value.items()}
        case Struct():
            return replace(value, **_reworded(asdict(value)))
    return value


def _as_field(flag: re.Match[str]) -> str:
    if flag[1] is None:
        return flag[0]
    if field := _FIELDS.get(flag[1].replace("-", "_")):
        return f"`{field}`"
    return f"the {'command-line' if flag[1] in _OF_COMMANDS else 'start-up'} option `{flag[1]}`"
