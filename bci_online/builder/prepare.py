"""Turns checked options into a session ready to start."""

import copy
import platform
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from importlib import metadata
from pathlib import Path

import msgspec

from bci_online.analysis.calibration.training_trials import collect, task_for
from bci_online.analysis.calibration.uncalibrated import starting_model
from bci_online.builder.checks import planned_task
from bci_online.builder.erd import check_replay
from bci_online.builder.options import SessionOptions
from bci_online.builder.other_participants import model_from_others
from bci_online.builder.presentation import Presentation, presentation
from bci_online.builder.sham import sham_source
from bci_online.core.errors import OptionError
from bci_online.core.plans.device_actions import DeviceAction, Trigger, require_triggers
from bci_online.core.plans.protocol import Protocol
from bci_online.core.plans.study_conditions import ModelOrigin
from bci_online.core.signal.recording import Layout, Recording
from bci_online.core.wire.messages import Message
from bci_online.engine.engine import Engine
from bci_online.engine.erd.sham import ErdSham
from bci_online.engine.feedback import build_engine
from bci_online.engine.model import Model, Task
from bci_online.engine.parts.collect import Collection
from bci_online.engine.parts.compare import ComparedScores
from bci_online.engine.parts.score import TrialScores
from bci_online.engine.scheduler import plan as plan_trials
from bci_online.engine.scoring import Scorer
from bci_online.engine.sham import ShamSource
from bci_online.storage import manifest as names
from bci_online.storage.create_folder import create_folder, reopen_folder
from bci_online.storage.manifest import Manifest, SourceOptions
from bci_online.storage.user_code.naming import keep_network
from bci_online.storage.user_code.rehearsal import rehearse
from bci_online.storage.writer_lock import WriterLock

ERD_NAME = "erd"
"""Stands where other sessions name their decoder."""
_PACKAGES = ("bci-online", "numpy", "scipy", "pylsl")


@dataclass
class Prepared:
    """A session that is ready to start. One that is resumed has a folder and a past."""

    manifest: Manifest
    engine: Engine
    presentation: Presentation
    sham: ShamSource | ErdSham | None = None
    earlier: Sequence[Collection] = ()
    """The trials of earlier recordings that a calibration also trains on."""
    earlier_recordings: Sequence[Recording] = ()
    """What `earlier` was cut from, kept where their rest is needed too."""
    folder: Path | None = None
    past: Sequence[Message] = ()
    unsent: Sequence[Message] = ()
    n_markers: int = 0
    paused: bool = False
    """A resumed session waits for the operator."""
    plan_warnings: Sequence[str] = ()
    lock: WriterLock | None = None
    """Held from when the folder is made or read again, until the model is saved."""

    def claim(self, folder: Path) -> None:
        self.lock = WriterLock(folder)

    def release(self) -> None:
        if self.lock:
            self.lock.release()

    @property
    def scorer(self) -> Scorer | None:
        scores = self.engine.find(TrialScores)
        return scores.scorer if scores else None


def prepare(options: SessionOptions, source: SourceOptions, layout: Layout) -> Prepared:
    """Build the session for `checked` options, which refuses a stream that does not fit."""
    info, protocol = layout.info, options.protocol
    task = (
        options.model.task
        if options.model
        else options.with_cue_gap(task_for(info, *planned_task(options), options.channels))
    )
    if options.kind == "run" and options.model is None and not options.erd:
        options = _with_first_model(options, task, source)
    # Each gets a copy, so that the same options can be prepared again.
    model = copy.deepcopy(options.model)
    compared = [other._replace(model=copy.deepcopy(other.model)) for other in options.compared]
    engine = build_engine(info, task, options.scoring, model, compared)
    n_trials = _n_trials(protocol, list(task.classes), options.n_trials)
    if options.mode == "calibration":
        rehearse(options.decoder, task.setup, options.params, None if options.earlier else n_trials)
    manifest = Manifest(
        mode=options.mode,
        started="",
        participant=options.participant,
        source=source,
        layout=layout,
        task=engine.task,
        protocol=protocol,
        seed=secrets.randbelow(2**31) if options.seed is None else options.seed,
        n_trials=n_trials,
        decoder=model.decoder.name if model else options.decoder or ERD_NAME,
        params=msgspec.to_builtins(model.decoder.params) if model else dict(options.params),
        scoring=options.scoring,
        compared=[(other.name, other.adapt) for other in compared],
        versions={"python": platform.python_version()} | {p: _version(p) for p in _PACKAGES},
        model_origin=options.model_origin,
        position=options.position,
        sham=options.sham,
        enrolment=options.enrolment,
        earlier=list(options.earlier_files),
    )
    set_actions(manifest, options.actions)
    if options.erd and source.recording:
        check_replay(source, task)
    return Prepared(
        manifest,
        engine,
        presentation(protocol, engine.task.classes),
        sham_source(manifest),
        earlier=[collect(recording, task)[0] for recording in options.earlier],
        plan_warnings=options.plan_warnings,
        earlier_recordings=options.earlier if options.scoring.needs_no_cues else (),
    )


def set_actions(manifest: Manifest, actions: Sequence[DeviceAction]) -> None:
    """Refuse those that this session could never fire."""
    scoring, triggers = manifest.scoring, list[Trigger]()
    if manifest.mode == "feedback" or manifest.source.cue_source:
        triggers.append("reward" if scoring.erd else "score")
    if scoring.self_paced:
        triggers.append("intent")
    require_triggers(actions, triggers, manifest.task.classes)
    manifest.actions = tuple(actions)


def _with_first_model(options: SessionOptions, task: Task, source: SourceOptions) -> SessionOptions:
    if options.from_others:
        model = model_from_others(options.from_others, options.participant, task, source)
        origin = ModelOrigin(start="others")
    elif options.no_calibration:
        model = starting_model(task, options.params, options.adapt)
        origin = ModelOrigin(start="physiology")
    else:
        raise OptionError("a run needs a model, no_calibration or from_others; give one of them.")
    return replace(options, model=model, model_origin=origin, classes=task.classes)


def open_folder(prepared: Prepared, out: Path, now: float) -> Path:
    """Make a new session's folder, or ready a resumed one's for more."""
    if prepared.folder:
        reopen_folder(prepared.folder)
        return prepared.folder
    prepared.manifest.started = datetime.now().astimezone().isoformat(timespec="seconds")
    folder = create_folder(out, prepared.manifest, _start_models(prepared), now, prepared.claim)
    if prepared.manifest.mode == "calibration":
        keep_network(prepared.manifest.decoder, folder)
    return folder


def _start_models(prepared: Prepared) -> dict[str, Model]:
    if (scorer := prepared.scorer) is None:
        return {}
    others = [
        part.scorer.model for part in prepared.engine.parts if isinstance(part, ComparedScores)
    ]
    compared = {names.compared_model(index): model for index, model in enumerate(others)}
    return {names.START_MODEL: scorer.model} | compared


def _n_trials(protocol: Protocol | None, classes: list[str], limit: int | None) -> int | None:
    return len(plan_trials(protocol, classes, 0)[:limit]) if protocol else limit


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
