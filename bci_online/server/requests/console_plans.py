"""Turns the set-up commands of the console into a source and a plan."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec

from bci_online.analysis.study.history import Study, open_study
from bci_online.core.errors import OptionError
from bci_online.core.plans.protocol import Protocol, load_protocol
from bci_online.core.plans.study_conditions import Sham
from bci_online.core.signal.channels import parse_channels
from bci_online.core.signal.marker_classes import (
    DEFAULT_CLASSES,
    Classes,
    Matcher,
    as_pattern,
    checked_classes,
    parse_class_options,
)
from bci_online.core.wire import commands
from bci_online.core.wire.study_commands import PrepareStep
from bci_online.engine.feedback import ComparedDecoder, Scoring
from bci_online.engine.model import Model
from bci_online.server.requests import choices
from bci_online.server.settings import Plan, Settings
from bci_online.server.study_steps import plan_for_step
from bci_online.storage.manifest import END_MODEL, SourceOptions
from bci_online.storage.model_file import load_model

SessionCommand = commands.Calibrate | commands.Run | PrepareStep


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


def plan_for(command: SessionCommand, settings: Settings) -> Plan:
    if isinstance(command, PrepareStep):
        study = open_study(settings.out)
        return plan_for_step(study, command.participant, command.at, command.group)
    plan = Plan(
        participant=command.participant,
        protocol=_protocol(command, settings),
        window=command.window,
        language=command.language,
        scoring=Scoring(self_paced=command.self_paced),
    )
    if isinstance(command, commands.Run):
        return _run(plan, command, open_study(settings.out))
    classes = _classes(command, None)
    return replace(plan, decoder=command.decoder, params=command.params, classes=classes)


def _protocol(command: commands.Calibrate | commands.Run, settings: Settings) -> Protocol | None:
    if not command.protocol:
        return None
    return load_protocol(choices.pick("protocol", command.protocol, choices.protocols(settings)))


def _run(plan: Plan, command: commands.Run, study: Study) -> Plan:
    if sum((command.model is not None, command.no_calibration, command.from_others)) != 1:
        raise OptionError("a run needs a model, no_calibration or from_others; give one of them.")
    sham = command.sham
    if sham and sham.replay:
        sham = Sham(replay=str(study.path_of(sham.replay)))
    scoring = msgspec.structs.replace(
        plan.scoring, adapt=command.adapt, false_per_minute=command.false_per_minute
    )
    plan = replace(plan, sham=sham, scoring=scoring)
    if command.model is None:
        return replace(
            plan,
            no_calibration=True,
            others=study.folder if command.from_others else None,
            classes=_classes(command, None),
        )
    if command.window:
        raise OptionError("a model has its own window; leave the window out.")
    path = choices.pick("model", command.model, choices.models(study))
    model, origin = load_model(path), study.origin_of(path.with_name(END_MODEL))
    return replace(
        plan,
        model=model,
        model_origin=msgspec.structs.replace(origin, file=path.name),
        scoring=msgspec.structs.replace(scoring, classes=_classes(command, model)),
        compared=[ComparedDecoder("static", model, "off")] if command.compare_static else [],
    )


def match(command: commands.Match, markers: Sequence[str], settings: Settings) -> commands.Reply:
    """Say which class each marker would cue, by the very rule that the session will use."""
    model = None
    if command.model is not None:
        offered = choices.models(open_study(settings.out))
        model = load_model(choices.pick("model", command.model, offered))
    classes = _classes(command, model) or (model.task.classes if model else DEFAULT_CLASSES)
    matcher = Matcher(classes)
    return {"classes": list(classes), "matches": {m: matcher.candidates(m) for m in markers}}


def _classes(
    command: commands.Calibrate | commands.Run | commands.Match, model: Model | None
) -> Classes | None:
    """A class that is assigned markers has only those; the other classes keep theirs."""
    is_self_paced = not isinstance(command, commands.Match) and command.self_paced
    listed = parse_class_options(command.classes, against_rest=is_self_paced)
    assigned: Classes = {}
    for line in command.assign:
        name, _, marker = (part.strip() for part in line.partition("="))
        if not (name and marker):
            raise OptionError(f"'{line[:100]}' assigns no marker; write it as in left=769.")
        assigned[name] = (*assigned.get(name, ()), as_pattern(marker))
    if not assigned:
        return listed
    known = listed or (model.task.classes if model else DEFAULT_CLASSES)
    if not (unknown := assigned.keys() - known.keys()):
        return checked_classes(known | assigned)
    if listed or model or len(assigned) < 2:
        raise OptionError(
            f"there is no class '{min(unknown)}'; the classes are {', '.join(known)}."
        )
    return checked_classes(assigned)
