"""The member of a model file that holds a user's estimator or network."""

from typing import Any, Literal

import msgspec

from bci_online.core.errors import FileError, OptionError
from bci_online.decoders import DECODERS, FOREIGN_KINDS, type_at
from bci_online.decoders.contract import AnyDecoder, Setup
from bci_online.decoders.foreign.decoder import ForeignDecoder
from bci_online.storage.user_code.modules import file_of
from bci_online.storage.user_code.trust import Trust


class ForeignHeader(msgspec.Struct):
    kind: Literal["estimator", "network"]
    files: dict[str, str] = {}
    """The file names of those packages that were files. They are shown, and never opened."""

    @property
    def member(self) -> str:
        return "network.onnx" if self.kind == "network" else "estimator.skops"


def taken_apart(decoder: AnyDecoder) -> tuple[Any, ForeignHeader | None, bytes]:
    """Return what is ours of a decoder's `fitted`, and what is theirs as bytes."""
    if not isinstance(decoder, ForeignDecoder):
        return decoder.fitted, None, b""
    if decoder.kind == "network":
        return decoder.fitted, ForeignHeader("network"), decoder.source.contents
    from bci_online.storage.user_code.estimator_file import estimator_bytes, needed_trust

    contents, _ = estimator_bytes(decoder.name, decoder.fitted.estimator)
    files = {name: path.name for name in needed_trust(contents) if (path := file_of(name))}
    ours = msgspec.structs.replace(decoder.fitted, estimator=None)
    return ours, ForeignHeader("estimator", files), contents


def foreign_decoder(
    header: ForeignHeader, name: str, setup: Setup, params: dict[str, Any]
) -> AnyDecoder:
    """Return the decoder around what is theirs. Its name is a label, and is never looked up."""
    if name in DECODERS:
        raise ValueError(name)
    kind: Any = type_at(FOREIGN_KINDS[header.kind])
    return kind(setup, msgspec.convert(params, kind.params_type), name, None)


def open_theirs(
    decoder: Any, header: ForeignHeader, contents: bytes, trust: Trust, where: object
) -> None:
    from bci_online.decoders.foreign.network import Network
    from bci_online.storage.user_code.estimator_file import read_estimator

    try:
        if header.kind == "network":
            decoder.take(Network(decoder.name, contents))
        else:
            decoder.fitted.estimator = read_estimator(contents, trust, where, header.files)
    except OptionError as error:
        raise FileError(f"{where} cannot be opened: {error}") from error
