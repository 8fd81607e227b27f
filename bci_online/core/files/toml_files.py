"""Reads the TOML files that users write: protocols and study files."""

import difflib
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from bci_online.core.errors import FileError, OptionError
from bci_online.core.files.text_files import read_text

Parsed = TypeVar("Parsed", bound=msgspec.Struct)


def read_table(path: Path, what: str, version: int, known: Collection[str]) -> dict[str, Any]:
    """Return the file's table with its keys in lower case. `version` is the latest one."""
    try:
        given = tomllib.loads(read_text(path, what))
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML ({error}); correct that line.") from None
    table = {key.strip().lower(): value for key, value in given.items()}
    if len(table) < len(given):
        raise OptionError(f"{path} has a key twice, in different letter case; keep one.")
    versions = range(1, version + 1)
    if table.get("version", version) not in (*versions, *map(str, versions)):
        raise FileError(
            f"{path} has {what} version {table['version']}, and this program reads up to "
            f"{version}; upgrade bci-online."
        )
    check_keys(table, known, f"the {what} {path}")
    return table


def check_keys(keys: Collection[str], known: Collection[str], source: str) -> None:
    for key in sorted(set(keys) - set(known)):
        close = difflib.get_close_matches(key, list(known), n=1)
        way_out = f"write '{close[0]}' if that was meant" if close else f"use {', '.join(known)}"
        raise OptionError(f"{source} has the unknown key '{key}'; {way_out}.")


def converted(table: dict[str, Any], kind: type[Parsed], source: str) -> Parsed:
    try:
        return msgspec.convert(table, kind, strict=False)
    except msgspec.ValidationError as error:
        reason = str(error).replace("`", "").replace(" - at $.", " for ")
        raise OptionError(f"{source} is not valid ({reason}); correct it.") from None
