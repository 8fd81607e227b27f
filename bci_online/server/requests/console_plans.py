"""Turns the set-up commands of the console into a source and a session's options."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import msgspec

from bci_online.analysis.study.history import Study, open_study
from bci_online.builder.checks import completed_classes
from bci_online.builder.options import SessionOptions
from bci_online.builder.study_steps import open_checked_study, options_for_step
from bci_online.core.errors import OptionError
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.plans.study_conditions import Sham
from bci_online.core.signal.channels import parse_channels
from bci_online.core.signal.marker_assignments import parse_assignments
from bci_online.core.signal.marker_classes import (
    DEFAULT_CLASSES,
    HIDDEN_CUE,
    Matcher,
    canonical_marker,
    parse_class_options,
)
from bci_online.core.wire import commands
from bci_online.core.wire.study_commands import PrepareStep
from bci_online.server.requests import choices
from bci_online.server.settings import Settings
from bci_online.storage.manifest import END_MODEL, SourceOptions
from bci_online.storage.model_file import describe_model, load_model

SessionCommand = commands.Calibrate | commands.Run | PrepareStep
_OPTIONS = {option.name for option in fields(SessionOptions)}


def source_for(command: commands.Connect, settings: Settings) -> SourceOptions:
    names = parse_channels(command.channel_names)
    if command.source == "simulated":
        return SourceOptions(speed=command.speed)
    if command.source == "recording":
        path = choices.pick("recording", command.name, choices.recordings(settings))
        return SourceOptions(recording=str(path), channel_names=names, speed=command.speed)
    if not command.name:
        raise OptionError("no stream is named; choose one from the list.")
    return SourceOptions(
        stream=command.name,
        markers=command.markers,
        trigger_channel=command.trigger_channel,
        channel_names=names,
        scale=command.scale,
    )


def options_for(command: SessionCommand, settings: Settings) -> SessionOptions:
    if isinstance(command, PrepareStep):
        study = open_checked_study(settings.out)
        return options_for_step(study, command.participant, command.at, command.group)
    protocol = command.protocol and choices.pick(
        "protocol", command.protocol, choices.protocols(settings)
    )
    # A field that has an option's name is that option, unless it is translated below.
    same = {n: getattr(command, n) for n in command.__struct_fields__ if n in _OPTIONS}
    translated: dict[str, Any] = {
        "protocol": load_protocol(protocol) if protocol else None,
        "classes": parse_class_options(command.classes),
        "assigned": parse_assignments(command.assign),
    }
    if isinstance(command, commands.Calibrate):
        return SessionOptions(kind="calibration", **same | translated)
    return SessionOptions(
        kind="run", **same | translated | _of_run(command, open_study(settings.out))
    )


def _of_run(command: commands.Run, study: Study) -> dict[str, Any]:
    options: dict[str, Any] = {"from_others": study.folder if command.from_others else None}
    if command.sham and command.sham.replay:
        options["sham"] = Sham(replay=str(study.path_of(command.sham.replay)))
    if command.model is not None:
        path = choices.pick("model", command.model, choices.models(study))
        origin = msgspec.structs.replace(study.origin_of(path.with_name(END_MODEL)), file=path.name)
        options |= {"model": load_model(path), "model_origin": origin}
    return options


def match(command: commands.Match, markers: Sequence[str], settings: Settings) -> commands.Reply:
    """Say which class each marker would cue, by the very rule that the session will use."""
    usual = None
    if command.model is not None:
        offered = choices.models(open_study(settings.out))
        usual = describe_model(choices.pick("model", command.model, offered)).task.classes
    listed, assigned = parse_class_options(command.classes), parse_assignments(command.assign)
    classes = completed_classes(listed, assigned, usual, against_rest=True, is_draft=True)
    matcher = Matcher(classes := classes or usual or DEFAULT_CLASSES)
    matches = {marker: matcher.candidates(marker) for marker in markers}
    hidden = [m for m in markers if canonical_marker(m) == HIDDEN_CUE and len(matches[m]) != 1]
    return {"classes": list(classes), "matches": matches, "hidden": hidden}
