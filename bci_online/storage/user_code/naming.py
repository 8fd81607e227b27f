"""Turns `FILE.py:NAME`, `MODULE:NAME` or `NET.onnx` into a decoder, where the user has said so."""

import shlex
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any

from bci_online.core.errors import FileError, OptionError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.limits import MAX_MODEL_BYTES
from bci_online.decoders.foreign.calls import cause_of
from bci_online.decoders.foreign.catalogue import NAMED, Recipe, names_a_file_or_module
from bci_online.storage.user_code.modules import import_file, import_named
from bci_online.storage.user_code.trust import Trust, trust_also

OF_AN_OBJECT = "pipeline"
"""The name of an estimator that was handed over in Python."""


def named_decoder(decoder: Any) -> str | Recipe:
    """Take what the user gave in person: any of the above, a decoder's name, or an estimator."""
    if isinstance(decoder, Path):
        decoder = str(decoder)
    if not isinstance(decoder, str):
        return Recipe(OF_AN_OBJECT, decoder)
    if not names_a_file_or_module(decoder):
        return decoder
    if decoder.casefold().endswith(".onnx"):
        return _network(Path(decoder))
    place, _, attribute = decoder.rpartition(":")
    if not place or not all(map(str.isidentifier, attribute.split("."))):
        raise OptionError(
            f"'{decoder}' does not say which estimator to take; write FILE.py:NAME or MODULE:NAME."
        )
    is_file = place.casefold().endswith(".py")
    module = import_file(Path(place)) if is_file else import_named(place)
    try:
        source = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        raise OptionError(
            f"{place} has no '{attribute}'; name an estimator, or a function that returns one."
        ) from None
    trust_also(place if is_file else place.partition(".")[0])
    return Recipe(f"{Path(place).name}:{attribute}", source)


def offer(decoder: str, defaults: Mapping[str, Any] | None = None) -> str:
    """Put a decoder from the command line on offer, and return the name that it then goes by."""
    if isinstance(recipe := named_decoder(decoder), str):
        return recipe
    other = NAMED.get(recipe.name)
    is_taken = other and _identity(other) != _identity(recipe)
    name = decoder if is_taken else recipe.name
    NAMED[name] = replace(recipe, name=name, defaults=defaults or {})
    return name


def offer_if_trusted(decoder: str, folder: Path) -> str:
    """Do so for a name in a study file or a stored session, which someone else may have written.

    A network is not code, and is looked for in `folder`.
    """
    if decoder in NAMED or not names_a_file_or_module(decoder):
        return decoder
    if decoder.casefold().endswith(".onnx"):
        return offer(str(folder / decoder))
    place, _, attribute = decoder.rpartition(":")
    trust, needed = Trust.of(()), place.partition(".")[0]
    if place.casefold().endswith(".py"):
        path = (folder / place).resolve()
        needed = str(folder / place) if path.exists() else place
        for own in trust.files:
            if own == path or (own.name == path.name and not path.exists()):
                return _offer_own(f"{own}:{attribute}", trust)
    elif own_file := trust.file_for(place):
        return _offer_own(f"{own_file}:{attribute}", trust)
    elif needed in trust.packages or not place:
        return _offer_own(decoder, trust)
    raise OptionError(
        f"the decoder {decoder[:200]} is code that you have not named; if you trust it, add "
        f"--trust {shlex.quote(needed[:200])}."
    )


def _offer_own(decoder: str, trust: Trust) -> str:
    """A trusted module also has the names of all that it has imported."""
    source = getattr(named_decoder(decoder), "source", None)
    if not (hasattr(source, "fit") or trust.covers(getattr(source, "__module__", None) or "")):
        raise OptionError(
            f"the decoder {decoder[:200]} is not of the code that you trust; name an estimator, or "
            "a function that is defined there."
        )
    return offer(decoder)


def keep_network(decoder: str, folder: Path) -> None:
    """Put a calibration's network in its folder, where `--resume` will look for it."""
    if (recipe := NAMED.get(decoder)) and recipe.kind == "network":
        with replacing(folder / Path(decoder).name) as file:
            file.write(recipe.source.contents)


def _identity(recipe: Recipe) -> object:
    return getattr(recipe.source, "contents", id(recipe.source))


def _network(path: Path) -> Recipe:
    from bci_online.decoders.foreign.network import Network, has_external_weights

    try:
        if not path.is_file() or path.stat().st_size > MAX_MODEL_BYTES / 2:
            raise FileError(f"there is no network {path} of under 1 GB; check the path.")
        contents = path.read_bytes()
    except OSError as error:
        raise FileError(f"cannot read {path} ({error.strerror}); check its rights.") from None
    if has_external_weights(contents):
        contents = _with_weights_embedded(path) or contents
    return Recipe(path.name, Network(path.name, contents), "network")


def _with_weights_embedded(path: Path) -> bytes | None:
    try:
        import onnx
    except ImportError:
        return None
    try:
        return onnx.load(path).SerializeToString()
    except Exception as error:
        raise FileError(
            f"{path} keeps weights in an external file that cannot be read ({cause_of(error)}); "
            "keep the two together, or export it as one file."
        ) from error
