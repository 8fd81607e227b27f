"""The foreign decoders that a name can stand for: installed ones, and those the user has named.

A name from a socket, a study file or a stored session is only ever looked up here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from bci_online.core.errors import OptionError
from bci_online.decoders.foreign.calls import cause_of

ENTRY_POINT_GROUP = "bci_online.decoders"


@dataclass(frozen=True)
class Recipe:
    """What a foreign decoder is made from."""

    name: str
    source: Any
    """An estimator, a function that returns one, a `Network`, or an entry point to be loaded."""
    kind: str = "estimator"
    defaults: Mapping[str, Any] = field(default_factory=dict)
    """Parameters that it was named with."""

    def __str__(self) -> str:
        return self.name

    def loaded(self) -> Any:
        if not isinstance(self.source, EntryPoint):
            return self.source
        try:
            return self.source.load()
        except (Exception, SystemExit) as error:
            raise OptionError(
                f"the installed decoder {self.name} cannot be imported ({cause_of(error)}); "
                "install its package again."
            ) from error


NAMED: dict[str, Recipe] = {}
"""What the user named as the command began."""


def on_offer() -> dict[str, Recipe]:
    """Listing them imports none."""
    return _installed() | NAMED


def with_defaults(name: str | Recipe, values: Mapping[str, Any]) -> dict[str, Any]:
    recipe = name if isinstance(name, Recipe) else NAMED.get(name)
    return {**(recipe.defaults if recipe else {}), **values}


def names_a_file_or_module(name: str) -> bool:
    return ":" in name or name.casefold().endswith((".onnx", ".py"))


@cache
def _installed() -> dict[str, Recipe]:
    return {
        point.name: Recipe(point.name, point) for point in entry_points(group=ENTRY_POINT_GROUP)
    }
