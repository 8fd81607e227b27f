"""The lines of `assign`, with which the console's marker table gives markers to classes."""

import json
from collections.abc import Iterable
from contextlib import suppress

from bci_online.core.errors import OptionError
from bci_online.core.signal.marker_classes import (
    HIDDEN_CUE,
    Classes,
    Matcher,
    as_pattern,
    canonical_marker,
    plain,
    quoted,
)

NO_CUE = ""


def parse_assignments(lines: Iterable[str]) -> Classes:
    """Read lines such as `left=769`; `=769` goes under `NO_CUE`.

    `*` and `?` are wildcards, unless the marker is in double quotes.
    """
    assigned: Classes = {}
    for line in lines:
        name, _, marker = (part.strip() for part in line.partition("="))
        if not marker:
            raise OptionError(f"'{line[:100]}' assigns no marker; write it as in left=769.")
        assigned[name] = (*assigned.get(name, ()), _spelling(marker))
    return assigned


def reassigned(known: Classes, assigned: Classes) -> Classes:
    """A class that is assigned markers has only those, and no other class keeps one of them."""
    taken = {canonical_marker(marker) for markers in assigned.values() for marker in markers}
    kept = {n: tuple(m for m in known[n] if canonical_marker(m) not in taken) for n in known}
    classes = kept | {name: markers for name, markers in assigned.items() if name != NO_CUE}
    for marker in assigned.get(NO_CUE, ()):
        _require_no_cue(marker, classes)
    return classes


def _spelling(marker: str) -> str:
    """Quotes are part of the marker, except where it cannot be written without them."""
    with suppress(ValueError):
        if marker.startswith('"') and set(text := json.loads(marker)) & set("*?\r\n"):
            return str(text)
    return as_pattern(marker)


def _require_no_cue(marker: str, classes: Classes) -> None:
    named = quoted([plain(marker)])
    if plain(marker) != marker:
        raise OptionError(f"{named} is a pattern; name each marker that is no cue in full.")
    if canonical_marker(marker) == HIDDEN_CUE:
        raise OptionError(f"{named} always cues a trial of hidden class; give it a class instead.")
    if name := Matcher(classes).class_of(marker):
        own = quoted([plain(own) for own in classes[name]])
        raise OptionError(f"{named} is to be no cue, but fits {own} of {name}; narrow that.")
