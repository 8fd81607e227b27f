"""One source and one session at a time, from connecting to the report."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import cached_property
from pathlib import Path
from typing import Literal

import pylsl

from bci_online.core.cue_files import CueFile
from bci_online.core.errors import OptionError
from bci_online.core.marker_classes import directions
from bci_online.core.messages import (
    Cue,
    Fault,
    Message,
    Quality,
    ScreenStatus,
    Shown,
    State,
    Status,
)
from bci_online.core.recording import Entry, Marker
from bci_online.core.rules_version import FIRST_RULES
from bci_online.engine.collecting import CollectingEngine
from bci_online.engine.feedback import FeedbackEngine
from bci_online.engine.model import Model
from bci_online.server.broadcast import Broadcast
from bci_online.server.cueing import CUE_STREAM
from bci_online.server.finalise import Results
from bci_online.server.loop import Loop
from bci_online.server.prepare_session import stamp_start
from bci_online.server.presentation import Presentation
from bci_online.server.running_estimate import RunningEstimate
from bci_online.server.running_session import Prepared, RunningSession
from bci_online.server.settings import Settings
from bci_online.server.source_state import SourceState
from bci_online.sources.clock import Piece
from bci_online.sources.connection import Connection
from bci_online.sources.outlets import marker_outlet
from bci_online.storage.create_folder import create_folder, reopen_folder
from bci_online.storage.recorder import Recorder

# A little under a second, so that whoever joins hears within one.
STATE_SECONDS = 0.9
Stage = Literal["none", "waiting", "active", "fitting", "finished"]


class Controller:
    """Every method runs on the loop's thread."""

    def __init__(self, settings: Settings, loop: Loop) -> None:
        self.settings, self.loop, self.broadcast = settings, loop, Broadcast()
        self.connection: Connection | None = None
        self.connecting = False
        self.control: str | None = None
        self.screen: ScreenStatus = "none"
        self._screen_in_use = False
        self._source: SourceState | None = None
        self.wants_report = settings.web
        self.presentation = Presentation()
        """Outlasts its session, so that the screen keeps its language between two."""
        self._state_due = 0.0
        self._announced: tuple[object, ...] = ()
        self.reset()

    def reset(self) -> None:
        """Put the last session away."""
        self.stage: Stage = "none"
        self.prepared: Prepared | None = None
        self.session: RunningSession | None = None
        self.results = Results(self.loop)
        self._estimate: RunningEstimate | None = None
        self.broadcast.begin("")

    def attach(self, connection: Connection) -> None:
        self.connection, self._source = connection, SourceState(connection, self._source)
        connection.start()

    def arm(self, prepared: Prepared) -> None:
        self.reset()
        self.prepared, self.stage = prepared, "waiting"
        self.presentation = prepared.presentation
        self.connected_source().switched_off |= prepared.engine.switched_off
        was_shown = self.settings.web and any(isinstance(m, Shown) for m in prepared.past)
        self._screen_in_use = was_shown or (self._screen_in_use and self.screen != "none")
        if prepared.manifest.protocol:
            _ = self._cue_outlet  # Opened now, so that other programs can connect before the start.

    def start(self) -> None:
        prepared, connection = self.prepared, self.connection
        if self.stage != "waiting" or prepared is None or connection is None:
            raise OptionError("no session is waiting to start; set one up first.")
        manifest, engine = prepared.manifest, prepared.engine
        if folder := prepared.folder:
            reopen_folder(folder)
        else:
            models = stamp_start(prepared)
            folder = create_folder(self.settings.out, manifest, models, pylsl.local_clock())
        counts = (engine.buffer.count, prepared.n_markers)
        recorder = Recorder(folder, manifest.layout, self._report_later, counts)
        outlet = self._cue_outlet if manifest.protocol else None
        self.session = RunningSession(prepared, connection, recorder, self.publish, outlet)
        self.results.folder, self.stage = folder, "active"
        self.broadcast.begin(folder.resolve().name, prepared.past)
        self.publish(self.state())
        self.session.open(prepared)
        self.session.switch_off(self.connected_source().switched_off)
        self.session.screen_guard.in_use = self._screen_in_use
        self.session.on_screen(self.screen)
        self._estimate = RunningEstimate(prepared, self.loop)
        if connection.embedded:
            connection.embedded.begin_session(with_feedback=isinstance(engine, FeedbackEngine))

    def active_session(self) -> RunningSession:
        if self.stage != "active" or self.session is None:
            raise OptionError("no session is under way; start one first.")
        return self.session

    def connected_source(self) -> SourceState:
        if self.connection is None or self._source is None:
            raise OptionError("no stream is connected; choose one first.")
        return self._source

    def switch_channel(self, name: str, *, on: bool) -> None:
        source = self.connected_source()
        in_use = self.prepared.engine.task.channels if self.prepared else source.info.eeg_channels
        source.switch_channel(name, in_use, on=on)
        if self.stage == "active" and self.session:
            self.session.switch_off(source.switched_off)

    def announce(self) -> None:
        """Have `state` sent at once."""
        self._state_due = 0.0

    def on_screen(self, status: ScreenStatus) -> None:
        was, self.screen = self.screen, status
        self._screen_in_use |= status == "visible"
        if self.stage != "active" or self.session is None:
            return
        if status not in (was, "visible"):
            code, what = ("hidden", "hidden or frozen") if status == "hidden" else ("closed",) * 2
            missed = "cues are" if self.session.cueing else "feedback is"
            message = f"The participant's screen is {what}; {missed} not being seen."
            self.publish(Fault(code=f"screen-{code}", message=message))
        self.session.on_screen(status)

    def begin_refit(self) -> Path:
        """Return the folder of the finished calibration; `end_refit` must follow."""
        calibrated = self.prepared and self.prepared.manifest.mode == "calibration"
        if self.stage != "finished" or not calibrated or self.results.folder is None:
            raise OptionError("no calibration has just finished; calibrate first.")
        self.stage = "fitting"
        return self.results.folder

    def end_refit(self, fitted: Callable[[], Model]) -> None:
        self.stage = "finished"
        self.results.replace_model(fitted)
        if self.wants_report:
            self.results.write_report()

    def finish(self) -> None:
        """Close the recording now; the model and the report follow from the background."""
        session, prepared, results = self.active_session(), self.prepared, self.results
        assert self.connection and prepared
        results.was_complete = session.is_complete or session.manifest.n_trials is None
        self.connection.feed.place_markers(even_if_lost=True)
        session.take(Entry(session.engine.buffer.count, "end"))
        if session.cueing and session.cueing.scheduler.ends_at is None:
            now = pylsl.local_clock()
            self.publish(Cue(trial=session.trial, phase="end", label=None, at=now, duration=0))
        self.stage = "fitting"
        if not session.recorder.close():
            results.error = (
                f"the end of the session could not be written to {results.folder}; free space."
            )
        self.loop.in_background(lambda: self._keep_model(prepared), self._on_model)

    def tick(self) -> float:
        """Do what is due by the clock; return the seconds until the next such thing."""
        now, wake_at = pylsl.local_clock(), math.inf
        if self.stage == "active" and self.session:
            wake_at = self.session.advance(now)
            if self.session.is_complete:
                self.finish()
            elif self._estimate:
                self._estimate.update()
        progress = self.session and self.session.progress
        news = (self.status, self.screen, self.results.report, progress)
        if news != self._announced or now >= self._state_due:
            self._announced, self._state_due = news, now + STATE_SECONDS
            self.publish(self.state())
        return min(wake_at, self._state_due) - now

    def publish(self, message: Message) -> None:
        payload = self.broadcast.publish(message)
        if self.stage == "active" and self.session and not isinstance(message, State | Quality):
            self.session.recorder.add_message(message.topic, payload)

    def on_samples(self, piece: Piece, arrival: float) -> None:
        assert self.connection
        source = self.connected_source()
        if source.is_lost:
            source.is_lost = False
            self.publish(Fault(code="stream-back", message="The stream is back."))
        samples = self.connection.layout.samples(piece.raw)
        judged: tuple[str, ...] = ()
        if self.stage == "active" and self.session:
            self.session.on_samples(piece, samples, arrival)
            if self.session.engine.rules > FIRST_RULES:
                judged = self.session.engine.task.channels
        for message in source.look(samples, piece.stamps, judged):
            self.publish(message)

    def on_marker(self, marker: Marker) -> None:
        self.connected_source().markers.add(marker.text)
        if self.stage == "active" and self.session:
            self.session.on_marker(marker)

    def on_lost(self) -> None:
        self.publish(self.connected_source().lose())
        if self.stage == "active" and self.session:
            self.session.take(Entry(self.session.engine.buffer.count, "lost"))

    def on_fault(self, fault: Fault) -> None:
        self.publish(fault)

    @property
    def status(self) -> Status:
        calibrating = bool(self.prepared and isinstance(self.prepared.engine, CollectingEngine))
        if self.connecting:
            return "connecting"
        if self.stage == "finished" or (self.stage == "fitting" and calibrating):
            return self.stage
        if self.connection is None:
            return "idle"
        if self.connected_source().is_lost:
            return "lost"
        if self.session is None:
            return "waiting" if self.stage == "waiting" else "ready"
        if self.session.engine.paused or self.session.engine.unseen:
            return "paused"
        return "calibrating" if calibrating else "running"

    def state(self) -> State:
        state = State(status=self.status, screen=self.screen, wording=self.presentation.wording)
        state.guided, state.control = self.settings.guided, self.control
        state.session, state.t = self.broadcast.session, pylsl.local_clock()
        state.last_score = self.broadcast.scores[-1] if self.broadcast.scores else None
        if self.connection:
            self.connected_source().describe(state)
        if self.prepared:
            _describe_session(state, self.prepared)
        if self.session:
            state.trial = self.session.trial
            state.recording = self.stage == "active" and self.session.recorder.healthy
            state.screen_hold = self.stage == "active" and self.session.screen_guard.is_holding
        if self._estimate and self.stage == "active":
            state.estimate = self._estimate.latest
        self.results.describe(state)
        return state

    def cue_file(self, name: str) -> CueFile | None:
        """May be called on any thread."""
        return self.presentation.files.get(name)

    @cached_property
    def _cue_outlet(self) -> pylsl.StreamOutlet:
        return marker_outlet(CUE_STREAM)

    def _report_later(self, fault: Fault) -> None:
        self.loop.post(self.publish, fault)

    def _keep_model(self, prepared: Prepared) -> None:
        assert self._estimate
        self._estimate.wait()
        self.results.keep_model(prepared)

    def _on_model(self, outcome: Future[None]) -> None:
        self.stage = "finished"
        self.results.on_model(outcome)
        if self.wants_report:
            self.results.write_report()


def _describe_session(state: State, prepared: Prepared) -> None:
    manifest, engine = prepared.manifest, prepared.engine
    state.mode, state.participant = manifest.mode, manifest.participant
    state.classes, state.sham = list(engine.task.classes), manifest.sham is not None
    state.directions = directions(engine.task.classes, manifest.scoring.directions)
    state.channels = list(engine.task.channels)
    state.n_trials, state.decoder = manifest.n_trials, manifest.decoder
    if manifest.protocol:
        state.protocol, state.feedback = manifest.protocol.name, manifest.protocol.feedback
    if (manifest.scoring.live or manifest.scoring.free) and state.feedback == "bar":
        state.feedback = "continuous"
    if isinstance(engine, FeedbackEngine):
        state.adapt, state.bands = engine.scorer.adapt, engine.scorer.model.decoder.bands
