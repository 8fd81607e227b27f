"""docs/apps.md lists every request with its fields, every error code and every topic."""

import re
from pathlib import Path
from typing import get_args

from bci_online.core.errors import ErrorCode
from tools.client_types import Types

PAGE = (Path(__file__).parents[2] / "docs" / "apps.md").read_text(encoding="utf-8")


def listed(heading):
    """Map each name in the first column of such tables to the names in their second."""
    found, names = {}, []
    for table in re.findall(rf"^\| {heading} \|.*\n\|---.*\n((?:\|.*\n)+)", PAGE, re.M):
        for row in table.splitlines():
            first, second = (re.findall(r"`([\w-]+)`", cell) for cell in row.split("|")[1:3])
            names = first or names  # An empty cell continues the row above.
            for name in names:
                found.setdefault(name, set()).update(second)
    return found


def changes(what, wanted, found):
    adds = [f"add {what} `{name}`" for name in sorted(set(wanted) - set(found))]
    return adds + [f"remove {what} `{name}`" for name in sorted(set(found) - set(wanted))]


def test_the_reference_is_the_schemas():
    types, requests = Types(), listed("Request")
    needed = changes("a row for the request", types.requests.values(), requests)
    for key, name in types.requests.items():
        needed += changes(
            f"in the request {name} the field", types.fields(key), requests.get(name, ())
        )
    needed += changes("a row for the topic", types.topics.values(), listed("Topic"))
    needed += changes("a row for the error code", get_args(ErrorCode), listed("Code"))
    assert not needed, "in docs/apps.md: " + "; ".join(needed)
