"""What the `state` message says of each stage."""

from bci_online.builder.prepare import Prepared
from bci_online.core.signal.marker_classes import directions
from bci_online.core.wire.messages import State, Status
from bci_online.engine.parts.collect import Collector
from bci_online.engine.parts.reward import ErdReward
from bci_online.server import stages
from bci_online.server.session.rejecting import begun_and_revisable


def status_of(stage: stages.Stage) -> Status:
    if isinstance(stage, stages.Unconnected):
        return "idle" if isinstance(stage, stages.Idle) else "connecting"
    if isinstance(stage, stages.Finished):
        return "finished"
    if not isinstance(stage, stages.Started):
        waiting = isinstance(stage, stages.Waiting)
        return "lost" if stage.source.is_lost else "waiting" if waiting else "ready"
    engine = stage.session.engine
    calibrating = engine.find(Collector) is not None
    if isinstance(stage, stages.Fitting) and calibrating:
        return "fitting"
    if stage.source.is_lost:
        return "lost"
    if engine.paused or engine.unseen:
        return "paused"
    return "calibrating" if calibrating else "running"


def describe(state: State, stage: stages.Stage) -> None:
    if isinstance(stage, stages.Connected):
        stage.source.describe(state)
    if isinstance(stage, stages.Waiting | stages.Started):
        _describe_session(state, stage.prepared)
    if isinstance(stage, stages.Started):
        state.trial = stage.session.trial
        stage.results.describe(state)
    if isinstance(stage, stages.Active):
        state.recording = stage.session.recorder.healthy
        state.screen_hold = stage.session.screen_guard.is_holding
        state.revisable = begun_and_revisable(stage.session.engine)
        state.estimate = stage.estimate.latest


def _describe_session(state: State, prepared: Prepared) -> None:
    manifest, engine = prepared.manifest, prepared.engine
    state.mode, state.participant = manifest.mode, manifest.participant
    state.classes, state.sham = list(engine.task.classes), manifest.sham is not None
    state.directions = directions(engine.task.classes, manifest.scoring.directions)
    state.channels, state.self_paced = list(engine.task.channels), manifest.scoring.self_paced
    state.n_trials, state.decoder = manifest.n_trials, manifest.decoder
    state.plan_warnings = list(prepared.plan_warnings)
    if manifest.mode == "calibration":
        state.params = manifest.params
    if manifest.protocol:
        state.protocol, state.feedback = manifest.protocol.name, manifest.protocol.feedback
    if (manifest.scoring.live or manifest.scoring.free) and state.feedback == "bar":
        state.feedback = "continuous"
    if scorer := prepared.scorer:
        state.adapt, state.bands = scorer.adapt, scorer.model.decoder.bands
    if rewards := engine.find(ErdReward):
        state.erd = rewards.summary
        state.feedback = "none" if state.feedback == "none" else "erd"
