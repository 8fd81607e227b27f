"""Turns a plan, or a session folder that is to be continued, into a session ready to start."""

import copy
import platform
import secrets
from dataclasses import replace
from datetime import datetime
from importlib import metadata
from pathlib import Path

import msgspec

from bci_online.analysis.calibration.fitting import AUTO, check_decoder
from bci_online.analysis.calibration.training_trials import collect, task_for
from bci_online.analysis.calibration.uncalibrated import check_uncalibrated, starting_model
from bci_online.analysis.evaluation.verification import results_of
from bci_online.analysis.intents.calibration import check_self_paced
from bci_online.core.errors import FileError, OptionError
from bci_online.core.plans.protocol import Protocol, load_protocol
from bci_online.core.plans.study_conditions import LONGEST_PARTICIPANT_CODE, ModelOrigin
from bci_online.core.signal.recording import Layout, SignalInfo
from bci_online.core.wire.messages import Message, Score
from bci_online.decoders import make_decoder
from bci_online.engine.collecting import CollectingEngine
from bci_online.engine.engine import Engine
from bci_online.engine.feedback import FeedbackEngine
from bci_online.engine.model import Model, Task
from bci_online.engine.playback import play_chunks
from bci_online.engine.scheduler import plan as plan_trials
from bci_online.engine.target_tasks import Targets
from bci_online.server.other_participants import model_from_others
from bci_online.server.session.presentation import presentation
from bci_online.server.session.running import Prepared
from bci_online.server.settings import (
    CALIBRATION_PROTOCOL,
    FEEDBACK_PROTOCOL,
    SELF_PACED_CALIBRATION,
    Plan,
)
from bci_online.server.sham_setup import sham_source
from bci_online.storage import manifest as names
from bci_online.storage.create_folder import create_folder, refuse_if_running, reopen_folder
from bci_online.storage.manifest import Manifest, SourceOptions
from bci_online.storage.read_session import StoredSession

_PACKAGES = ("bci-online", "numpy", "scipy", "pylsl")


def settled(plan: Plan, source: SourceOptions) -> Plan:
    """Choose the protocol, and refuse what is wrong whatever the stream turns out to be."""
    if len(plan.participant) > LONGEST_PARTICIPANT_CODE:
        raise OptionError(
            f"the participant code is too long; use at most {LONGEST_PARTICIPANT_CODE}."
        )
    plan = _with_task(plan)
    if plan.no_calibration and plan.scoring.self_paced:
        raise OptionError("--self-paced needs a model that has learnt rest; calibrate first.")
    if plan.no_calibration and not plan.others:
        check_uncalibrated(None, plan.params, plan.scoring.adapt, plan.scoring.free)
    elif plan.mode == "calibration":
        check_decoder(plan.decoder, plan.params)
    if plan.protocol and (source.cue_source or plan.scoring.free):
        other = f"cues from {source.cue_source}" if source.cue_source else "--free"
        raise OptionError(f"a protocol cannot be combined with {other}; leave one of them out.")
    if not (plan.protocol or source.cue_source or plan.mode == "free"):
        default = SELF_PACED_CALIBRATION if plan.scoring.self_paced else CALIBRATION_PROTOCOL
        default = default if plan.mode == "calibration" else FEEDBACK_PROTOCOL
        plan = replace(plan, protocol=load_protocol(default))
    plan = _with_presentation(plan)
    if plan.model and plan.protocol and plan.protocol.markers and not plan.scoring.classes:
        classes = plan.model.task.classes | plan.protocol.markers
        plan = replace(plan, scoring=msgspec.structs.replace(plan.scoring, classes=classes))
    return plan


def _with_task(plan: Plan) -> Plan:
    """Switch on what the protocol's feedback needs."""
    if (protocol := plan.protocol) is None:
        return plan
    if protocol.feedback == "intents" and plan.mode == "calibration":
        raise OptionError(
            f"the protocol {protocol.name} leaves the timing free, so it cannot calibrate; "
            f"use {SELF_PACED_CALIBRATION}."
        )
    scoring = msgspec.structs.replace(
        plan.scoring,
        live=plan.scoring.live or protocol.feedback in ("continuous", "cursor"),
        self_paced=plan.scoring.self_paced or protocol.is_self_paced,
    )
    if protocol.feedback == "cursor" or protocol.feedback == "intents":
        targets = Targets(protocol.feedback, protocol.imagery_duration)
        scoring = msgspec.structs.replace(scoring, targets=targets)
    return replace(plan, scoring=scoring)


def _with_presentation(plan: Plan) -> Plan:
    if (protocol := plan.protocol) is None:
        if plan.language:
            raise OptionError("a language is for a protocol's cues; leave it out.")
        return plan
    if protocol.kind == "baseline" and (plan.mode != "baseline" or plan.classes or plan.window):
        raise OptionError(
            f"the protocol {protocol.name} is a resting baseline, which takes no model, classes "
            "or window; choose another protocol, or leave those out."
        )
    scoring = msgspec.structs.replace(plan.scoring, directions=protocol.directions)
    return replace(
        plan, protocol=protocol.in_language(plan.language or protocol.language), scoring=scoring
    )


def prepare(plan: Plan, source: SourceOptions, layout: Layout) -> Prepared:
    """Build the engine, which refuses a stream that does not fit."""
    info, protocol = layout.info, plan.protocol
    engine: Engine
    earlier = []
    if plan.others:
        task = _task(plan, info)
        model = model_from_others(plan.others, plan.participant, task, source)
        scoring = msgspec.structs.replace(plan.scoring, classes=task.classes)
        plan = replace(plan, model=model, scoring=scoring, model_origin=ModelOrigin(start="others"))
    elif plan.no_calibration:
        model = starting_model(_task(plan, info), plan.params, plan.scoring.adapt)
        plan = replace(plan, model=model, model_origin=ModelOrigin(start="physiology"))
    if plan.model:
        # Each gets a copy, so that the same plan can be prepared again.
        compared = [other._replace(model=copy.deepcopy(other.model)) for other in plan.compared]
        engine = FeedbackEngine(info, copy.deepcopy(plan.model), plan.scoring, compared)
    else:
        engine = CollectingEngine(info, _task(plan, info))
        if plan.decoder != AUTO and plan.mode == "calibration":
            make_decoder(plan.decoder, engine.task.setup, plan.params)
        if plan.scoring.self_paced:
            check_self_paced(engine.task, None if plan.earlier else protocol, plan.n_trials)
        earlier = [collect(recording, engine.task)[0] for recording in plan.earlier]
    seed = secrets.randbelow(2**31) if plan.seed is None else plan.seed
    manifest = Manifest(
        mode=plan.mode,
        started="",
        participant=plan.participant,
        source=source,
        layout=layout,
        task=engine.task,
        protocol=protocol,
        seed=seed,
        n_trials=_n_trials(protocol, list(engine.task.classes), plan.n_trials),
        decoder=plan.model.decoder.name if plan.model else plan.decoder,
        params=msgspec.to_builtins(plan.model.decoder.params) if plan.model else dict(plan.params),
        scoring=plan.scoring,
        compared=[(other.name, other.adapt) for other in plan.compared],
        versions={"python": platform.python_version()} | {p: _version(p) for p in _PACKAGES},
        model_origin=plan.model_origin,
        position=plan.position,
        sham=plan.sham,
    )
    shown = presentation(protocol, engine.task.classes)
    prepared = Prepared(manifest, engine, earlier, presentation=shown, sham=sham_source(manifest))
    prepared.earlier_recordings = plan.earlier if plan.scoring.self_paced else ()
    return prepared


def open_folder(prepared: Prepared, out: Path, now: float) -> Path:
    """Make a new session's folder, or ready a resumed one's for more."""
    if prepared.folder:
        reopen_folder(prepared.folder)
        return prepared.folder
    prepared.manifest.started = datetime.now().astimezone().isoformat(timespec="seconds")
    return create_folder(out, prepared.manifest, _start_models(prepared), now)


def _start_models(prepared: Prepared) -> dict[str, Model]:
    if not isinstance(engine := prepared.engine, FeedbackEngine):
        return {}
    compared = {
        names.compared_model(index): model for index, model in enumerate(engine.compared_models)
    }
    return {names.START_MODEL: engine.scorer.model} | compared


def prepare_resumed(folder: Path) -> Prepared:
    """Play the session's own recording through a new engine, which then is as the old one was."""
    stored = StoredSession(folder)
    refuse_if_running(folder)
    engine, limit = stored.fresh_engine(), stored.manifest.n_trials
    sent = results_of(stored.messages)
    again = results_of(play_chunks(engine, stored.chunks(), stored.journal))
    unsent: list[Message] = [message for key, message in again.items() if key not in sent]
    if limit is not None and engine.n_cues >= limit and not engine.is_waiting:
        raise FileError(
            f"the session {folder} already has all its {limit} trials; start a new one."
        )
    for message in unsent:
        if isinstance(message, Score):
            message.late = True
    n_markers = sum(entry.kind == "marker" for entry in stored.journal)
    manifest = msgspec.structs.replace(stored.manifest, participant=stored.participant)
    prepared = Prepared(manifest, engine, [], folder, stored.messages, unsent, n_markers)
    prepared.presentation = presentation(manifest.protocol, engine.task.classes)
    prepared.sham = sham_source(manifest, folder)
    return prepared


def resumed_source(
    prepared: Prepared, stream: str | None = None, markers: str | None = None
) -> SourceOptions:
    """Find the stream by its name, since its id does not outlive its sender."""
    source = prepared.manifest.source
    if source.recording:
        raise OptionError(
            f"{prepared.folder} played a recording, so nothing was lost; play that again."
        )
    return msgspec.structs.replace(
        source,
        stream=stream or (source.stream and prepared.manifest.layout.info.name),
        markers=(source.markers and markers) or source.markers,
        seed=source.seed + prepared.engine.n_cues,
    )


def _task(plan: Plan, info: SignalInfo) -> Task:
    protocol = plan.protocol
    classes = plan.classes or (protocol.class_markers if protocol else None)
    window = plan.window or (protocol.calibration_window if protocol else None)
    return task_for(info, classes, window, plan.channels)


def _n_trials(protocol: Protocol | None, classes: list[str], limit: int | None) -> int | None:
    return len(plan_trials(protocol, classes, 0)[:limit]) if protocol else limit


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
