"""Fills in a session's defaults, and refuses what is wrong whatever the EEG turns out to be."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from bci_online.analysis.calibration.fitting import check_decoder
from bci_online.analysis.calibration.uncalibrated import check_uncalibrated
from bci_online.analysis.intents.calibration import check_rest
from bci_online.builder.erd import check_no_erd_options, checked_erd, with_erd_classes
from bci_online.builder.options import SessionOptions
from bci_online.core.defaults import (
    DEFAULT_DECODER,
    DEFAULT_PROTOCOLS,
    REST_CALIBRATION,
    erd_protocol,
)
from bci_online.core.errors import OptionError
from bci_online.core.limits import MAX_PARTICIPANT_CODE_LENGTH
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.signal.channels import canonical_name
from bci_online.core.signal.marker_assignments import NO_CUE, reassigned
from bci_online.core.signal.marker_classes import (
    DEFAULT_CLASSES,
    REST,
    Classes,
    checked_classes,
    is_rest,
)
from bci_online.core.wire.messages import Adapt
from bci_online.decoders import RECOMMENDED_DECODER, with_params
from bci_online.decoders.foreign.catalogue import with_defaults
from bci_online.engine.feedback import require_same_classes
from bci_online.engine.intents.detector import check_intents
from bci_online.engine.model import DEFAULT_WINDOW, Model, Task
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.storage.manifest import SourceOptions

STATIC = "static"


def checked(options: SessionOptions, source: SourceOptions | None = None) -> SessionOptions:
    """`source` is that of a live session; recordings bring their own cues, and need no protocol."""
    _check_ranges(options)
    options = _with_protocol(options, source)
    model, is_switch = options.model, options.self_paced or options.erd is not None
    usual = model.task.classes if model else None
    classes = completed_classes(options.classes, options.assigned, usual, against_rest=is_switch)
    options = replace(options, classes=classes, assigned={})
    options = _checked_run(options) if options.kind == "run" else _checked_calibration(options)
    check_sham(options)
    return with_erd_classes(options) if source else options


def completed_classes(
    listed: Classes | None,
    assigned: Classes,
    of_model: Classes | None,
    *,
    against_rest: bool,
    is_draft: bool = False,
) -> Classes | None:
    """With `against_rest`, or a model of that kind, one class is a brain switch: rest is added.

    In a draft, which the operator is still filling in, a class may be without a marker.
    """
    known, named = listed or of_model or DEFAULT_CLASSES, assigned.keys() - {NO_CUE}
    if unknown := named - known.keys() - ({REST} if len(known) == 1 else set()):
        if listed or of_model or len(named) < 2:
            raise OptionError(
                f"there is no class '{min(unknown)}'; the classes are {', '.join(known)}."
            )
        known = {}
    if not (classes := reassigned(known, assigned) if assigned else listed):
        return None
    rests = {name: markers for name, markers in (of_model or {}).items() if is_rest(name)}
    if len(classes) == 1 and (rests or against_rest):
        classes = classes | {
            n: m for n, m in (rests or {REST: (REST,)}).items() if n not in classes
        }
    if uncued := [name for name, markers in classes.items() if not markers]:
        if is_draft:
            return classes
        raise OptionError(f"no marker is left to cue {uncued[0]}; assign one with --class.")
    return checked_classes(classes)


def planned_task(options: SessionOptions) -> tuple[Classes | None, tuple[float, float] | None]:
    """Return the classes and window that were given, or else the protocol's."""
    if (protocol := options.protocol) is None:
        return options.classes, options.window
    return options.classes or protocol.class_markers, options.window or protocol.calibration_window


def fitted_to(options: SessionOptions, classes: Classes, *, knows_rest: bool) -> SessionOptions:
    """Refuse a run that a model with these classes could not serve."""
    if options.protocol and options.protocol.markers and not options.classes:
        options = replace(options, classes=classes | options.protocol.markers)
    require_same_classes(classes, options.classes or classes)
    for other in options.compared:
        require_same_classes(classes, other.model.task.classes)
    if options.self_paced:
        check_intents(knows_rest, options.false_per_minute)
    return options


def _check_ranges(options: SessionOptions) -> None:
    if len(options.participant) > MAX_PARTICIPANT_CODE_LENGTH:
        raise OptionError(
            f"the participant code is too long; use at most {MAX_PARTICIPANT_CODE_LENGTH}."
        )
    if options.adapt not in (modes := get_args(Adapt)):
        raise OptionError(f"adapt is '{options.adapt}'; choose one of {', '.join(modes)}.")
    for flag, confidence in (("--threshold", options.threshold), ("--early", options.early)):
        if confidence is not None and not 0 <= confidence <= 1:
            raise OptionError(f"{flag} is {confidence:g}; give a confidence from 0 to 1.")
    for flag, value, least in (("--trials", options.n_trials, 1), ("--seed", options.seed, 0)):
        if value is not None and value < least:
            raise OptionError(f"{flag} is {value}; give {least} or more.")


def _with_protocol(options: SessionOptions, source: SourceOptions | None) -> SessionOptions:
    protocol, cue_source = options.protocol, source and source.cue_source
    if protocol and (cue_source or options.free):
        other = f"cues from {cue_source}" if cue_source else "--free"
        raise OptionError(f"a protocol cannot be combined with {other}; leave one of them out.")
    if source and not (protocol or cue_source or options.mode == "free"):
        name = REST_CALIBRATION if options.self_paced else DEFAULT_PROTOCOLS[options.mode]
        protocol = load_protocol(erd_protocol(options.erd) if options.erd else name)
    if protocol is None:
        if options.language:
            raise OptionError("a language is for a protocol's cues; leave it out.")
        return options
    if protocol.feedback == "intents" and options.kind == "calibration":
        raise OptionError(
            f"the protocol {protocol.name} leaves the timing free, so it cannot calibrate; "
            f"use {REST_CALIBRATION}."
        )
    has_task = options.classes or options.assigned or options.window
    if protocol.kind == "baseline" and (options.kind == "run" or has_task):
        raise OptionError(
            f"the protocol {protocol.name} is a resting baseline, which takes no model, classes "
            "or window; choose another protocol, or leave those out."
        )
    return replace(
        options,
        protocol=protocol.in_language(options.language or protocol.language),
        self_paced=options.self_paced or protocol.is_self_paced,
    )


def _checked_calibration(options: SessionOptions) -> SessionOptions:
    if options.pooled and options.self_paced:
        raise OptionError("rest is learnt from the participant's own EEG; leave out --others.")
    if options.pooled and options.decoder not in (None, RECOMMENDED_DECODER):
        way_out = f"not {options.decoder}; leave out --decoder"
        raise OptionError(f"--others works with {RECOMMENDED_DECODER}, {way_out}.")
    if options.decoder is None:
        options = replace(
            options, decoder=RECOMMENDED_DECODER if options.pooled else DEFAULT_DECODER
        )
    options = replace(options, params=with_defaults(options.decoder, options.params))
    check_decoder(options.decoder, options.params)
    if options.self_paced:
        protocol = None if options.earlier else options.protocol
        check_rest(_stand_in_task(options), protocol, options.n_trials)
    elif options.window or options.protocol:
        _stand_in_task(options)
    return options


def _checked_run(options: SessionOptions) -> SessionOptions:
    if options.erd is not None:
        return checked_erd(options)
    check_no_erd_options(options)
    if sum(map(bool, (options.model, options.no_calibration, options.from_others))) > 1:
        raise OptionError(
            "--no-calibration or a start from the others takes the place of --model; give one."
        )
    if options.no_calibration or options.from_others:
        _check_start_without_model(options)
    if (model := options.model) is None:
        return options
    _require_as_in_model(model, options)
    model = replace(_with_params(model, options), task=options.with_cue_gap(model.task))
    static = [ComparedDecoder(STATIC, model, "off")] if options.compare_static else []
    compared = _named_apart([*static, *options.compared])
    options = replace(options, model=model, compared=compared, compare_static=False)
    return fitted_to(options, model.task.classes, knows_rest=model.rest_model is not None)


def _check_start_without_model(options: SessionOptions) -> None:
    if options.compare_static:
        raise OptionError("with --no-calibration there is no model to hold static; name one.")
    if options.self_paced:
        raise OptionError("--self-paced needs a model that has learnt rest; calibrate first.")
    task = _stand_in_task(options)
    if options.no_calibration:
        # A recording may bring classes of its own, so those are judged once it is read.
        classes = task.classes if options.classes or options.protocol else None
        check_uncalibrated(options.decoder, options.params, options.adapt, options.free, classes)


def _stand_in_task(options: SessionOptions) -> Task:
    """Classes and window can be judged without a rate or channels."""
    classes, window = planned_task(options)
    return Task(250.0, ("Cz",), classes or DEFAULT_CLASSES, window or DEFAULT_WINDOW)


def _require_as_in_model(model: Model, options: SessionOptions) -> None:
    own, channels = sorted(map(canonical_name, model.task.channels)), options.channels
    differs = {
        "--decoder": options.decoder not in (None, model.decoder.name),
        "--window": options.window not in (None, model.task.window),
        "--channels": channels and sorted(map(canonical_name, channels)) != own,
    }
    for flag, is_different in differs.items():
        if is_different:
            raise OptionError(
                f"{flag} differs from the model's own; leave it out, or calibrate again."
            )


def _with_params(model: Model, options: SessionOptions) -> Model:
    """Change parameters that matter only after calibration, such as AWSSP's threshold."""
    if not options.params:
        return model
    old = model.decoder
    new = with_params(old, options.params)
    for key in options.params:
        is_changed = getattr(new.params, key) != getattr(old.params, key)
        if is_changed and key not in old.adaptation_params:
            raise OptionError(f"{key} is fixed when {old.name} is fitted; give it to calibrate.")
    return replace(model, decoder=new)


def _named_apart(compared: Sequence[ComparedDecoder]) -> Sequence[ComparedDecoder]:
    if len({other.name for other in compared}) == len(compared):
        return compared
    return [other._replace(name=f"{other.name} {n}") for n, other in enumerate(compared, 1)]


def check_sham(options: SessionOptions) -> None:
    if options.sham and options.true_feedback:
        raise OptionError("feedback is either true or sham; leave one of them out.")
    if options.sham and (options.mode != "feedback" or options.early is not None):
        raise OptionError(
            "sham feedback needs a feedback run with cues, and no early scores, whose timing "
            "would follow the EEG; leave one of them out."
        )
    if options.sham and (options.self_paced or options.scoring.targets):
        raise OptionError("intents and the cursor always follow the EEG; leave out the sham.")
