"""Gives `--trust` to the commands that can meet a user's own code."""

import functools
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

from typer import Option

from bci_online.core.errors import OptionError
from bci_online.storage.user_code.trust import trusting

TrustOption = Annotated[
    list[str] | None,
    Option(metavar="PACKAGE", help="Let models and the study file use this package or .py file."),
]
UnneededOption = Annotated[list[str] | None, Option(hidden=True)]


def with_trust(command: Callable[..., None], *, runs_code: bool = True) -> Callable[..., None]:
    """A command that runs none takes the option all the same, so that one line serves them all."""

    @functools.wraps(command)
    def call(*, trust: list[str] | None = None, **values: Any) -> None:
        if trust and (later := getattr(values.get("context"), "invoked_subcommand", None)):
            raise OptionError(f"an option stands before '{later}'; put it after.")
        with trusting(trust or ()), _without_repeats():
            command(**values)

    option = TrustOption if runs_code else UnneededOption
    added = inspect.Parameter(
        "trust", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option
    )
    signature = inspect.signature(command)
    call.__dict__["__signature__"] = signature.replace(
        parameters=[*signature.parameters.values(), added]
    )
    call.__annotations__ = command.__annotations__ | {"trust": option}
    return call


@contextmanager
def _without_repeats() -> Iterator[None]:
    """MNE's estimators would print several lines, and warn anew, for every fit and every frame."""
    os.environ.setdefault("MNE_LOGGING_LEVEL", "WARNING")
    show, seen = warnings.showwarning, set()

    def show_once(message: Warning | str, *where: Any, **named: Any) -> None:
        if (kind := re.sub(r"\d+", "", str(message))) not in seen:
            seen.add(kind)
            show(message, *where, **named)

    warnings.showwarning = show_once
    try:
        yield
    finally:
        warnings.showwarning = show
