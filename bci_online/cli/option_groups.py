"""Lets several commands share a group of options, declared once as a dataclass."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Annotated, Any

from typer import Option

from bci_online.core.logs import log_to_standard_error

_DEBUG = inspect.Parameter(
    "debug",
    inspect.Parameter.KEYWORD_ONLY,
    default=False,
    annotation=Annotated[bool, Option("--debug", help="Print the log and whole tracebacks.")],
)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter, and give the command the dataclass.

    Every command also gets `--debug`.
    """
    declared = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in declared if is_dataclass(p.annotation)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [p for p in declared if p.name not in groups]
    flat += [member for fields in members.values() for member in fields.values()] + [_DEBUG]

    @functools.wraps(command)
    def call(**values: Any) -> None:
        if values.pop(_DEBUG.name):
            log_to_standard_error()
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        command(**values)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    call.__dict__["__signature__"] = signature
    call.__annotations__ = {p.name: p.annotation for p in flat}
    return call
