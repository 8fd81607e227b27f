"""What a page may choose from. It names things by id, and only these lists turn one into a path."""

from contextlib import suppress
from pathlib import Path

from bci_online.decoders import DECODERS, decoder_type
from bci_online.formats.recordings import SUFFIXES
from bci_online.formats.session_manifest import END_MODEL, MANIFEST, read_manifest
from bci_online.ground.commands import Choices, DecoderChoice, ModelChoice, ProtocolChoice
from bci_online.ground.errors import BciError, OptionError
from bci_online.ground.protocol import load_protocol, shipped_protocols
from bci_online.server.cueing import CUE_STREAM
from bci_online.server.settings import Settings
from bci_online.sources.discovery import describe, streams_in_sight

MOST_RECORDINGS = 500


def recordings(settings: Settings) -> dict[str, Path]:
    return _files(settings.recordings, SUFFIXES)


def protocols(settings: Settings) -> dict[str, Path]:
    return shipped_protocols() | _files(settings.recordings, (".toml",))


def models(settings: Settings) -> dict[str, Path]:
    found = sorted(settings.out.glob(f"*/{END_MODEL}"), reverse=True)
    return {path.parent.name: path for path in found if path.with_name(MANIFEST).is_file()}


def pick(what: str, name: str, offered: dict[str, Path]) -> Path:
    if name not in offered:
        raise OptionError(f"there is no {what} '{name[:100]}' on offer; choose one from the list.")
    return offered[name]


def all_choices(settings: Settings) -> Choices:
    choices = Choices(
        streams=[describe(found) for found in streams_in_sight() if found.name() != CUE_STREAM],
        recordings=list(recordings(settings)),
        protocols=[],
        decoders=[
            DecoderChoice(n, decoder_type(n).summary, decoder_type(n).adapts) for n in DECODERS
        ],
        models=[],
    )
    choices.decoders.append(DecoderChoice("auto", "Tries them all and keeps the best", True))
    for name, path in protocols(settings).items():
        with suppress(BciError):  # Any TOML file may lie there.
            p = load_protocol(path)
            facts = (p.description, p.feedback, list(p.classes), p.n_trials, round(p.minutes, 1))
            choices.protocols.append(ProtocolChoice(name, *facts))
    for name, path in models(settings).items():
        with suppress(BciError):
            m = read_manifest(path.parent)
            choices.models.append(ModelChoice(name, m.participant, m.decoder, m.mode, m.started))
    return choices


def _files(folder: Path | None, suffixes: tuple[str, ...]) -> dict[str, Path]:
    """Files in the folder and one level down; a link that leads out of it is not offered."""
    if folder is None:
        return {}
    found = sorted(
        path
        for pattern in ("*", "*/*")
        for path in folder.glob(pattern)
        if path.suffix.casefold() in suffixes and path.resolve().is_relative_to(folder.resolve())
    )
    return {path.relative_to(folder).as_posix(): path for path in found[:MOST_RECORDINGS]}
