"""The decoders, by name. Each is imported only when it is asked for."""

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import msgspec

from bci_online.core.errors import OptionError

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
RECOMMENDED_DECODER = "riemann"
RECOMMENDED_PARAMS: dict[str, dict[str, Any]] = {"awssp": {"recentre": True, "ddw_errors": 2}}
"""Where other values than a decoder's defaults measured best; see docs/awssp.md."""


def decoder_type(name: str) -> "type[AnyDecoder]":
    """Return the class of the decoder with this name."""
    if name not in DECODERS:
        raise OptionError(f"there is no decoder '{name}'; choose one of {', '.join(DECODERS)}.")
    module, _, attribute = DECODERS[name].partition(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)


def decoder_params(name: str, values: Mapping[str, Any]) -> "Params":
    """Check a decoder's parameters, given as values or as the text of `--set`."""
    params_type = decoder_type(name).params_type
    known = params_type.__struct_fields__
    if unknown := [key for key in values if key not in known]:
        raise OptionError(f"{name} has no parameter '{unknown[0]}'; it has {', '.join(known)}.")
    try:
        return msgspec.convert(dict(values), params_type, strict=False)
    except msgspec.ValidationError as error:
        reason = str(error).replace("`", "").replace(" - at $.", " for ")
        raise OptionError(f"a parameter of {name} is not valid ({reason}); correct it.") from None


def make_decoder(
    name: str, setup: "Setup", values: Mapping[str, Any] | None = None
) -> "AnyDecoder":
    """Return a decoder that is not fitted yet."""
    return decoder_type(name)(setup, decoder_params(name, values or {}))
