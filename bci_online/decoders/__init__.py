"""The decoders, by name. Each is imported only when it is asked for."""

import copy
import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import msgspec

from bci_online.core.errors import OptionError
from bci_online.decoders.foreign.catalogue import Recipe, names_a_file_or_module, on_offer

if TYPE_CHECKING:
    from bci_online.decoders.contract import AnyDecoder, Params, Setup

DECODERS = {
    "awssp": "awssp:Awssp",
    "dfbcsp": "dfbcsp:Dfbcsp",
    "fbcsp": "fbcsp:Fbcsp",
    "fbfc": "fbfc:Fbfc",
    "bmflc": "bmflc:Bmflc",
    "arbf-aar": "arbf_aar:ArbfAar",
    "riemann": "riemann:Riemann",
}
LEGACY_RIEMANN = "riemann.legacy:LegacyRiemann"
FOREIGN_KINDS = {
    "estimator": "foreign.estimator:EstimatorDecoder",
    "network": "foreign.network:NetworkDecoder",
}
RECOMMENDED_DECODER = "riemann"
RECOMMENDED_PARAMS: dict[str, dict[str, Any]] = {"awssp": {"recentre": True, "ddw_errors": 2}}
"""Where other values than a decoder's defaults measured best; see docs/awssp.md."""


def decoder_names() -> list[str]:
    """Return ours, the installed ones, and those that the user has named."""
    return list(DECODERS | on_offer())


def decoder_type(name: str | Recipe) -> "type[AnyDecoder]":
    """Return the class of the decoder with this name; that imports no foreign code."""
    if isinstance(name, str) and name in DECODERS:
        home = DECODERS[name]
    else:
        home = FOREIGN_KINDS[_recipe(name).kind]
    return type_at(home)


def type_at(home: str) -> "type[AnyDecoder]":
    module, _, attribute = home.partition(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)


def decoder_params(name: str | Recipe, values: Mapping[str, Any]) -> "Params":
    """Check a decoder's parameters, given as values or as the text of `--set`."""
    if name not in list(DECODERS):
        values = {**_recipe(name).defaults, **values}
    return _checked_params(str(name), decoder_type(name).params_type, values)


def with_params(old: "AnyDecoder", values: Mapping[str, Any]) -> "AnyDecoder":
    """Return the fitted decoder with some of its parameters changed."""
    values = msgspec.to_builtins(old.params) | dict(values)
    if old.name in DECODERS:
        new = make_decoder(old.name, old.setup, values)
    else:
        new = copy.copy(old)
        new.params = _checked_params(old.name, old.params_type, values)
    new.fitted = old.fitted
    return new


def _checked_params(name: str, params_type: "type[Params]", values: Mapping[str, Any]) -> "Params":
    known = params_type.__struct_fields__
    if unknown := [key for key in values if key not in known]:
        raise OptionError(f"{name} has no parameter '{unknown[0]}'; it has {', '.join(known)}.")
    try:
        return msgspec.convert(dict(values), params_type, strict=False)
    except msgspec.ValidationError as error:
        reason = str(error).replace("`", "").replace(" - at $.", " for ")
        raise OptionError(f"a parameter of {name} is not valid ({reason}); correct it.") from None


def make_decoder(
    name: str | Recipe, setup: "Setup", values: Mapping[str, Any] | None = None
) -> "AnyDecoder":
    """Return a decoder that is not fitted yet."""
    kind: Any = decoder_type(name)
    if name == "riemann" and not setup.rules.lean_riemann:
        kind = type_at(LEGACY_RIEMANN)
    params = decoder_params(name, values or {})
    if isinstance(name, str) and name in DECODERS:
        return kind(setup, params)
    return kind(setup, params, str(name), _recipe(name).loaded())


def _recipe(name: str | Recipe) -> Recipe:
    if isinstance(name, Recipe):
        return name
    if recipe := on_offer().get(name):
        return recipe
    way_out = f"choose one of {', '.join(decoder_names())}"
    if names_a_file_or_module(name):
        way_out += ", or name your own with --decoder when you start the program"
    raise OptionError(f"there is no decoder '{name[:200]}'; {way_out}.")
