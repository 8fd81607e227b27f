"""What a page may choose from. It names things by id, and only these lists turn one into a path."""

import tomllib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from bci_online.analysis.study.history import Study, open_study
from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import BciError, OptionError
from bci_online.core.files.text_files import read_text
from bci_online.core.plans.protocol import STUDY_FILE, Protocol, load_protocol, shipped_protocols
from bci_online.core.plans.screen_texts import LANGUAGES
from bci_online.core.wire.commands import Choices, DecoderChoice, ModelChoice, ProtocolChoice
from bci_online.decoders import RECOMMENDED_DECODER, RECOMMENDED_PARAMS, decoder_names, decoder_type
from bci_online.formats.recordings import SUFFIXES
from bci_online.outputs.lsl import is_output
from bci_online.server.session.cue_stream import is_cue_stream
from bci_online.server.session.refitting import earlier_models
from bci_online.server.settings import Settings
from bci_online.sources.bridges.devices import board_names, serial_ports
from bci_online.sources.discovery import describe, streams_in_sight
from bci_online.sources.outlets import is_own
from bci_online.storage.folder_summary import model_header
from bci_online.storage.manifest import END_MODEL

MOST_RECORDINGS = 500


def recordings(settings: Settings) -> dict[str, Path]:
    return _files(settings.recordings, SUFFIXES)


def protocols(settings: Settings) -> dict[str, Path]:
    own = _files(settings.recordings, (".toml",))
    listed = {path.resolve() for path in own.values()}
    for path in sorted(settings.out.glob("*.toml")):
        if path.resolve() not in listed:
            own[f"{settings.out.resolve().name}/{path.name}"] = path
    return shipped_protocols() | {key: path for key, path in own.items() if path.name != STUDY_FILE}


def models(study: Study) -> dict[str, Path]:
    """Newest first."""
    offered = {}
    for session in reversed(study.sessions.values()):
        if session.end_model and session.started:
            folder = study.path_of(session.id)
            offered[session.id] = folder / END_MODEL
            fits = earlier_models(folder) if session.mode == "calibration" else []
            offered |= {f"{session.id}/{fit.name}": fit for fit in fits}
    return offered


def pick(what: str, name: str, offered: dict[str, Path]) -> Path:
    if name not in offered:
        raise OptionError(
            f"there is no {what} '{name[:100]}' on offer; choose one from the list.",
            code="not-offered",
        )
    return offered[name]


def all_choices(settings: Settings) -> Choices:
    choices = Choices(
        streams=[
            describe(found)
            for found in streams_in_sight()
            if not (is_own(found) or is_output(found) or is_cue_stream(found.name()))
        ],
        recordings=list(recordings(settings)),
        protocols=[],
        decoders=list(map(_decoder, decoder_names())),
        models=[],
        languages=dict(LANGUAGES),
        boards=board_names(),
        serial_ports=serial_ports(),
    )
    choices.decoders.sort(key=lambda decoder: decoder.id != DEFAULT_DECODER)
    choices.decoders.append(DecoderChoice("auto", "Tries them all and keeps the best", True))
    for name, path in protocols(settings).items():
        try:
            p = load_protocol(path)
        except BciError as error:
            if _is_meant_as_protocol(path):
                choices.invalid_protocols[name] = str(error)
        else:
            facts = (p.description, p.feedback, list(p.classes), p.n_trials, round(p.minutes, 1))
            choices.protocols.append(ProtocolChoice(name, *facts, p.kind, p.is_self_paced))
    study = open_study(settings.out)
    for name, path in models(study).items():
        made = study.sessions[path.parent.name]
        owner = made.model_origin.participant if made.model_origin else made.participant
        with suppress(BciError, OSError):
            choice = ModelChoice(name, made.participant, made.decoder, str(made.mode), made.started)
            choice.fitted_on, choice.n_trials = owner, made.model_trials
            choice.start = made.model_origin.start if made.model_origin else "calibration"
            choice.passed_over = made.model_passed_over or path.name != END_MODEL
            if path.name != END_MODEL:
                choice.decoder, choice.n_trials = _fit_in(path, path.stat().st_mtime_ns)
            choices.models.append(choice)
    return choices


def _decoder(name: str) -> DecoderChoice:
    kind, params = decoder_type(name), RECOMMENDED_PARAMS.get(name, {})
    return DecoderChoice(name, kind.summary, kind.adapts, name == RECOMMENDED_DECODER, params)


@lru_cache(maxsize=1024)
def _fit_in(path: Path, changed_at: int) -> tuple[str, int]:
    header = model_header(path)
    return header.decoder, header.calibration.n_trials


def _is_meant_as_protocol(path: Path) -> bool:
    """Any TOML file may lie there; one that can be read must have some key of a protocol."""
    try:
        keys = {key.lower() for key in tomllib.loads(read_text(path, "protocol"))}
    except (BciError, ValueError, RecursionError):
        return True
    return not keys.isdisjoint({*Protocol.__struct_fields__} - {"name", "version", "description"})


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
