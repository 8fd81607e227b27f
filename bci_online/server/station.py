"""One source and one session at a time, from connecting to the report."""

import math
from concurrent.futures import Future
from functools import cached_property
from pathlib import Path
from typing import Literal

import pylsl

from bci_online.engine.feedback import FeedbackEngine
from bci_online.engine.model import Model
from bci_online.formats import session_manifest as names
from bci_online.formats.model_file import can_save, save_model
from bci_online.ground.errors import BciError, OptionError
from bci_online.ground.markers import directions
from bci_online.ground.messages import Cue, Fault, Message, Quality, State, Status
from bci_online.ground.recording import Entry, Marker
from bci_online.outputs.recorder import Recorder
from bci_online.outputs.session_folder import create_folder, reopen_folder
from bci_online.server.aftermath import final_model, write_report
from bci_online.server.broadcast import Broadcast
from bci_online.server.cueing import CUE_STREAM
from bci_online.server.loop import Loop
from bci_online.server.preparing import stamp_start
from bci_online.server.session import Prepared, Session
from bci_online.server.settings import Settings
from bci_online.server.watch import Watch
from bci_online.sources.clock import Piece
from bci_online.sources.connection import Connection
from bci_online.sources.outlets import marker_outlet

# A little under a second, so that whoever joins hears within one.
STATE_SECONDS = 0.9
Stage = Literal["none", "waiting", "active", "fitting", "finished"]


class Station:
    """Every method runs on the loop's thread."""

    def __init__(self, settings: Settings, loop: Loop) -> None:
        self.settings, self.loop, self.broadcast = settings, loop, Broadcast()
        self.connection: Connection | None = None
        self.connecting = False
        self.control: str | None = None
        self.screen: Literal["none", "visible", "hidden"] = "none"
        self.wants_report = settings.web
        self._is_lost = False
        self._state_due = 0.0
        self._announced: tuple[object, ...] = ()
        self.reset()

    def reset(self) -> None:
        """Put the last session away."""
        self.stage: Stage = "none"
        self.prepared: Prepared | None = None
        self.session: Session | None = None
        self.folder: Path | None = None
        self.model: Model | None = None
        self.error: str | None = None
        self.report: Literal["none", "writing", "ready", "failed"] = "none"
        self.was_complete = False
        self.broadcast.begin("")

    def attach(self, connection: Connection) -> None:
        self.connection, self._is_lost = connection, False
        self._watch = Watch(connection.layout.info)
        connection.start()

    def arm(self, prepared: Prepared) -> None:
        self.reset()
        self.prepared, self.stage = prepared, "waiting"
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
        self.session = Session(prepared, connection, recorder, self.publish, outlet)
        self.folder, self.stage = folder, "active"
        self.broadcast.begin(folder.resolve().name, prepared.past)
        self.publish(self.state())
        self.session.open(prepared)
        if connection.embedded:
            connection.embedded.begin_session(with_feedback=manifest.mode != "calibration")

    def active_session(self) -> Session:
        if self.stage != "active" or self.session is None:
            raise OptionError("no session is under way; start one first.")
        return self.session

    def finish(self) -> None:
        """Close the recording now; the model and the report follow from the background."""
        session, prepared = self.active_session(), self.prepared
        assert self.connection and prepared
        self.was_complete = session.is_complete or session.manifest.n_trials is None
        self.connection.feed.place_markers(even_if_lost=True)
        session.take(Entry(session.engine.buffer.count, "end"))
        if session.cueing and session.cueing.scheduler.ends_at is None:
            now = pylsl.local_clock()
            self.publish(Cue(trial=session.trial, phase="end", label=None, at=now, duration=0))
        self.stage = "fitting"
        if not session.recorder.close():
            self.error = (
                f"the end of the session could not be written to {self.folder}; free space."
            )
        self.loop.in_background(lambda: self._keep_model(prepared), self._on_model)

    def tick(self) -> float:
        """Do what is due by the clock; return the seconds until the next such thing."""
        now, wake_at = pylsl.local_clock(), math.inf
        if self.stage == "active" and self.session:
            wake_at = self.session.advance(now)
            if self.session.is_complete:
                self.finish()
        news = (self.status, self.screen, self.report, self.session and self.session.progress)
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
        if self._is_lost:
            self._is_lost = False
            self.publish(Fault(code="stream-back", message="The stream is back."))
        samples = self.connection.layout.samples(piece.raw)
        if self.stage == "active" and self.session:
            self.session.on_samples(piece, samples, arrival)
        self._watch.monitor.append(samples, piece.stamps)
        for message in self._watch.look(pylsl.local_clock(), self.connection.feed.clock):
            self.publish(message)

    def on_marker(self, marker: Marker) -> None:
        if self.stage == "active" and self.session:
            self.session.on_marker(marker)

    def on_lost(self) -> None:
        assert self.connection
        self._is_lost, self._watch = True, Watch(self.connection.layout.info)
        if self.connection.feed.is_complete:
            self.publish(Fault(code="replay-over", message="The replay has ended."))
        else:
            message = "The stream was lost; the session goes on when its sender is back."
            self.publish(Fault(code="stream-lost", message=message))
        if self.stage == "active" and self.session:
            self.session.take(Entry(self.session.engine.buffer.count, "lost"))

    def on_fault(self, fault: Fault) -> None:
        self.publish(fault)

    @property
    def status(self) -> Status:
        calibrating = self.prepared is not None and self.prepared.manifest.mode == "calibration"
        if self.connecting:
            return "connecting"
        if self.stage == "finished" or (self.stage == "fitting" and calibrating):
            return self.stage
        if self.connection is None:
            return "idle"
        if self._is_lost:
            return "lost"
        if self.session is None:
            return "waiting" if self.stage == "waiting" else "ready"
        if self.session.engine.paused:
            return "paused"
        return "calibrating" if calibrating else "running"

    def state(self) -> State:
        state = State(status=self.status, screen=self.screen, report=self.report, error=self.error)
        state.guided, state.control = self.settings.guided, self.control
        state.session, state.t = self.broadcast.session, pylsl.local_clock()
        state.last_score = self.broadcast.scores[-1] if self.broadcast.scores else None
        if self.connection:
            state.stream = self.connection.layout.info.name
            state.markers = self.connection.options.cue_source
            state.health = self._watch.health(self.connection.feed.clock)
        if self.prepared:
            _describe_session(state, self.prepared)
        if self.session:
            state.trial = self.session.trial
            state.recording = self.stage == "active" and self.session.recorder.healthy
        if self.model and self.folder:
            state.bands, state.model = self.model.decoder.bands, self.folder.name
            state.decoder, state.calibration = self.model.decoder.name, self.model.calibration
        return state

    def report_file(self, name: str) -> Path | None:
        folder, ready = self.folder, self.report == "ready"
        return folder / name if folder and ready and name in (names.REPORT, names.TRIALS) else None

    @cached_property
    def _cue_outlet(self) -> pylsl.StreamOutlet:
        return marker_outlet(CUE_STREAM)

    def _report_later(self, fault: Fault) -> None:
        self.loop.post(self.publish, fault)

    def _keep_model(self, prepared: Prepared) -> None:
        assert self.folder
        self.model = final_model(prepared)
        if can_save(self.model):
            save_model(self.model, self.folder / names.END_MODEL)

    def _on_model(self, outcome: Future[None]) -> None:
        self.stage, folder = "finished", self.folder
        try:
            outcome.result()
        except BciError as error:
            self.error = self.error or str(error)
        except Exception as error:  # The recording is safe, and the console must stay up.
            self.error = f"the decoder failed with {error!r}; calibrate again from {folder}."
        if self.wants_report and folder:
            self.report = "writing"
            self.loop.in_background(
                lambda: write_report(folder), lambda ok: self._on_report(folder, ok)
            )

    def _on_report(self, folder: Path, written: Future[bool]) -> None:
        if folder == self.folder:
            self.report = "ready" if written.result() else "failed"


def _describe_session(state: State, prepared: Prepared) -> None:
    manifest, engine = prepared.manifest, prepared.engine
    state.mode, state.participant = manifest.mode, manifest.participant
    state.classes, state.directions = list(engine.task.classes), directions(engine.task.classes)
    state.n_trials, state.decoder = manifest.n_trials, manifest.decoder
    if manifest.protocol:
        state.protocol, state.feedback = manifest.protocol.name, manifest.protocol.feedback
    if (manifest.scoring.live or manifest.scoring.free) and state.feedback == "bar":
        state.feedback = "continuous"
    if isinstance(engine, FeedbackEngine):
        state.adapt, state.bands = engine.scorer.adapt, engine.scorer.model.decoder.bands
