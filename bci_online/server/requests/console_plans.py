"""Turns the requests that prepare a session into its options."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, get_args

import msgspec

from bci_online.analysis.study.history import Study, open_study
from bci_online.builder.checks import STATIC, completed_classes
from bci_online.builder.options import SessionOptions
from bci_online.builder.study_steps import open_checked_study, options_for_step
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
from bci_online.core.wire.messages import Adapt
from bci_online.core.wire.study_commands import PrepareStep
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.server.requests import choices
from bci_online.server.settings import Settings
from bci_online.storage.manifest import END_MODEL
from bci_online.storage.model_file import describe_model, load_model

SessionCommand = commands.Calibrate | commands.Run | PrepareStep
_OPTIONS = {option.name for option in fields(SessionOptions)}


def options_for(command: SessionCommand, settings: Settings) -> SessionOptions:
    if isinstance(command, PrepareStep):
        study = open_checked_study(settings.out)
        return options_for_step(study, command.participant, command.at, command.group)
    protocol = command.protocol and choices.pick(
        "protocol", command.protocol, choices.protocols(settings)
    )
    # A field that has an option's name is that option, unless it is translated below.
    same = {n: getattr(command, n) for n in command.__struct_fields__ if n in _OPTIONS}
    channels, pairs = command.channels, (pair.partition("=") for pair in command.set)
    translated: dict[str, Any] = {
        "protocol": load_protocol(protocol) if protocol else None,
        "n_trials": command.trials,
        "params": command.params | {key.strip(): value.strip() for key, _, value in pairs},
        "channels": parse_channels(channels) if isinstance(channels, str) else channels,
        "classes": parse_class_options(command.classes, command.class_pairs),
        "assigned": parse_assignments(command.assign),
    }
    if isinstance(command, commands.Calibrate):
        return SessionOptions(kind="calibration", **same | translated)
    return SessionOptions(
        kind="run", **same | translated | _of_run(command, open_study(settings.out))
    )


def _of_run(command: commands.Run, study: Study) -> dict[str, Any]:
    options: dict[str, Any] = {
        "from_others": study.folder if command.from_others else None,
        "compare_static": command.compare_static or STATIC in command.also,
        "compared": [
            _compared(text, command.adapt, study)
            for text in dict.fromkeys(command.also)
            if text != STATIC
        ],
    }
    if command.sham == "none":
        options |= {"sham": None, "true_feedback": True}
    elif isinstance(command.sham, float):
        options["sham"] = Sham(hit_rate=command.sham)
    elif command.sham and command.sham.replay:
        options["sham"] = Sham(replay=str(study.path_of(command.sham.replay)))
    if command.model is not None:
        path = choices.pick("model", command.model, choices.models(study))
    elif command.participant and not (command.no_calibration or command.from_others or command.erd):
        path = study.latest_model(command.participant)
    else:
        return options
    origin = msgspec.structs.replace(study.origin_of(path.with_name(END_MODEL)), file=path.name)
    return options | {"model": load_model(path), "model_origin": origin}


def _compared(text: str, adapt: Adapt, study: Study) -> ComparedDecoder:
    """`text` is a model's id, and perhaps a colon and how it adapts."""
    name, _, mode = text.rpartition(":")
    own = next((known for known in get_args(Adapt) if known == mode), None)
    model = load_model(choices.pick("model", name if own else text, choices.models(study)))
    return ComparedDecoder(f"{name} ({own})" if own else text, model, own or adapt)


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
    hidden = [m for m in markers if canonical_marker(m) == HIDDEN_CUE]
    return {"classes": list(classes), "matches": matches, "hidden": hidden}
