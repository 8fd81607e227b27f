"""The server's state machine: every change of stage, and what each stage does with the feed."""

import copy
import logging
import math
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

import pylsl

from bci_online.builder.prepare import Prepared, open_folder
from bci_online.builder.presentation import Presentation
from bci_online.core.errors import OptionError
from bci_online.core.plans.cue_files import CueFile
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.commands import Refit
from bci_online.core.wire.messages import Fault, Message, Quality, ScreenStatus, Shown, State
from bci_online.engine.model import Model
from bci_online.server import stages
from bci_online.server.loop import Loop
from bci_online.server.session.actions import SessionActions
from bci_online.server.session.cue_stream import CueStream
from bci_online.server.session.finalise import Results
from bci_online.server.session.log import SessionLog
from bci_online.server.session.refitting import refit
from bci_online.server.session.rejecting import begun_and_revisable
from bci_online.server.session.running import RunningSession
from bci_online.server.session.running_estimate import RunningEstimate
from bci_online.server.session.screen_faults import ScreenFaults
from bci_online.server.settings import Settings
from bci_online.server.source.state import SourceState
from bci_online.server.state_message import describe, status_of
from bci_online.server.transport.broadcast import Broadcast
from bci_online.sources.clock import Piece
from bci_online.sources.connection import Connection
from bci_online.storage.recorder import Recorder

# A little under a second, so that whoever joins hears within one.
STATE_SECONDS = 0.9
SCORE_FIRST_SECONDS = 0.25

_log = logging.getLogger(__name__)


class Controller:
    """Every method runs on the loop's thread."""

    def __init__(self, settings: Settings, loop: Loop) -> None:
        self.settings, self.loop = settings, loop
        self.broadcast = Broadcast(names_fields=settings.guided)
        self.stage: stages.Stage = stages.Idle()
        self.control: str | None = None
        self.log = SessionLog()
        self.cue_stream = CueStream()
        self.wants_report = settings.web
        self.actions: SessionActions | None = None
        """Those of the session that is waiting or under way."""
        self.presentation = Presentation()
        """Outlasts its session, so that the screen keeps its language between two."""
        self._screen: ScreenStatus = "none"
        self._screen_in_use = False
        self.screen_faults = ScreenFaults()
        self._state_due = 0.0
        self._announced: tuple[object, ...] = ()

    # The transitions.

    def connect(self) -> Connection | None:
        """Return the connection before, muted, for the caller to close; `attach` must follow."""
        self.require_free()
        self.end_actions("another source")
        self.broadcast.begin("")
        if isinstance(self.stage, stages.Unconnected):
            self.stage = stages.Connecting(self.stage.last_source)
            return None
        old = self.stage.source
        self.stage = stages.Connecting(old)
        old.connection.mute()
        return old.connection

    def attach(self, opened: Future[Connection]) -> None:
        before = self.stage.last_source if isinstance(self.stage, stages.Unconnected) else None
        self.stage = stages.Idle(before)
        connection = opened.result()
        self.stage = stages.Ready(SourceState(connection, before))
        if still_off := self.source.restore_switches(self.settings.out):
            self.publish(still_off)
        connection.start()

    def arm(self, prepared: Prepared) -> None:
        self.require_free()
        if self.actions:  # The session that waits gives up its port, even if this one is refused.
            self.disarm()
        if prepared.manifest.actions:
            self.actions = SessionActions(prepared, lambda: status_of(self.stage), self.publish)
            # Straight after ZeroMQ, so that no other output delays a device.
            self.broadcast.outputs.insert(1, self.actions.output)
        was = self.stage
        before = was.before if isinstance(was, stages.Waiting) else None
        if isinstance(was, stages.Finished):
            before, self.broadcast = (was, self.broadcast), copy.copy(self.broadcast)
        self.broadcast.begin("")
        self.stage = stages.Waiting(self.source, prepared, before)
        self.presentation = prepared.presentation
        self.source.switched_off |= prepared.engine.switched_off
        was_shown = self.settings.web and any(isinstance(m, Shown) for m in prepared.past)
        self._screen_in_use = was_shown or (self._screen_in_use and self._screen != "none")
        if prepared.manifest.protocol:
            self.cue_stream.open()  # Now, so that other programs can connect before the start.

    def disarm(self) -> None:
        self.end_actions("the end of the session")
        if isinstance(waiting := self.stage, stages.Waiting):
            waiting.prepared.release()
            ready = stages.Ready(self.source), self.broadcast
            self.stage, self.broadcast = waiting.before or ready

    def end_actions(self, cause: str) -> None:
        """Stop the devices and let go of them; only then is anything recorded."""
        if actions := self.actions:
            actions.disarm(cause)
            actions.output.close()
            self.actions = None
            with suppress(ValueError):  # It was dropped for raising.
                self.broadcast.outputs.remove(actions.output)
            actions.tick(self.session, self.source.connection.feed.clock)

    def start(self) -> None:
        if not isinstance(self.stage, stages.Waiting):
            raise OptionError(
                "no session is waiting to start; set one up first.", code="no-session"
            )
        source, prepared = self.stage.source, self.stage.prepared
        folder = open_folder(prepared, self.settings.out, pylsl.local_clock())
        self.log.open(folder)
        manifest = prepared.manifest
        _log.info("Starting %s from %s with %s", manifest.mode, manifest.source, manifest.versions)
        counts = (prepared.engine.buffer.count, prepared.n_markers)
        recorder = Recorder(folder, prepared.manifest.layout, self._report_later, counts)
        session = RunningSession(
            prepared, source.connection, recorder, self.publish, self.cue_stream.send
        )
        results, estimate = Results(folder), RunningEstimate(prepared, self.loop)
        self.stage = stages.Active(source, prepared, session, results, estimate)
        self.broadcast.begin(folder.resolve().name, prepared.past)
        self.publish(self.state())
        for warning in prepared.plan_warnings:
            self.publish(Fault(code="plan", message=warning))
        session.open(prepared)
        session.switch_off(source.switched_off)
        session.screen_guard.in_use = self._screen_in_use
        session.on_screen(self._screen)

    def finish(self) -> None:
        """Close the recording now; the model and the report follow from the background."""
        active = self.active()
        self.end_actions("the end of the session")
        results = active.results
        results.was_complete = active.session.is_complete or active.session.is_open_ended
        active.session.end()
        active.source.connection.hold(False)
        self.stage = stages.Fitting(active.source, active.prepared, active.session, results)
        results.close(active.session.recorder)

        def keep_model() -> None:
            active.estimate.wait()
            results.keep_model(active.prepared)

        self.loop.in_background(keep_model, lambda kept: self.fitted(lambda r: r.on_model(kept)))

    def refit(self, command: Refit, then: Callable[[Future[Model]], None]) -> None:
        """Fit the finished calibration again. If that fails, the fit before stands."""
        done = self.stage
        if not isinstance(done, stages.Finished) or done.prepared.manifest.mode != "calibration":
            raise OptionError(
                "no calibration has just finished; calibrate first.", code="no-session"
            )
        self.stage = stages.Fitting(done.source, done.prepared, done.session, done.results)
        manifest, off = done.prepared.manifest, frozenset(done.source.switched_off)
        params = command.params
        if params is None:
            params = manifest.params if command.decoder == manifest.decoder else {}

        def keep(outcome: Future[Model]) -> None:
            if outcome.exception():
                self.stage = done
            else:
                manifest.decoder, manifest.params = command.decoder, params
                self.fitted(lambda results: results.replace_model(outcome.result()))
            then(outcome)

        fit = partial(refit, done.results.folder, command.decoder, params, command.without, off)
        self.loop.in_background(fit, keep)

    def fitted(self, keep: Callable[[Results], None]) -> None:
        if isinstance(was := self.stage, stages.Fitting):
            self.stage = stages.Finished(was.source, was.prepared, was.session, was.results)
            keep(was.results)
            _log.info("Finished%s", f": {was.results.error}" if was.results.error else ".")
            self.log.close()
            was.prepared.release()
            if self.wants_report:
                was.results.write_report(self.loop)

    def catch_up(self, results: Results, annotated: int, participant: str) -> None:
        """Bring a finished session's code and report up to date with its notes."""
        if isinstance(self.stage, stages.Finished) and self.stage.results is results:
            self.stage.prepared.manifest.participant = participant
            if results.is_report_older_than(annotated):
                results.write_report(self.loop)

    # What a stage holds, or the error for a command that comes in the wrong one.

    def require_free(self) -> None:
        if isinstance(self.stage, stages.Connecting | stages.Active | stages.Fitting):
            status = status_of(self.stage)
            raise OptionError(
                f"the server is {status}; stop that or wait for it first.", code="busy"
            )

    def require_actions(self) -> SessionActions:
        if self.actions is None:
            raise OptionError("no session with actions is set up; start one with an actions file.")
        return self.actions

    def active(self) -> stages.Active:
        if not isinstance(self.stage, stages.Active):
            raise OptionError("no session is under way; start one first.", code="no-session")
        return self.stage

    @property
    def source(self) -> SourceState:
        if not isinstance(self.stage, stages.Connected):
            raise OptionError("no stream is connected; choose one first.", code="no-source")
        return self.stage.source

    @property
    def session(self) -> RunningSession | None:
        """The one under way."""
        return self.stage.session if isinstance(self.stage, stages.Active) else None

    @property
    def results(self) -> Results | None:
        stage = self.stage  # Read once: the pages' thread asks too.
        return stage.results if isinstance(stage, stages.Started) else None

    def cue_file(self, name: str) -> CueFile | None:
        """May be called on any thread."""
        return self.presentation.files.get(name)

    # The operator, the clock and the feed.

    def set_paused(self, is_paused: bool) -> None:
        session = self.active().session
        session.take(Entry(session.engine.buffer.count, "pause" if is_paused else "resume"))
        if not session.cueing:  # A protocol's trial runs to its end, and needs samples for that.
            self.source.connection.hold(is_paused)

    def switch_channel(self, name: str, *, on: bool) -> None:
        source, in_use = self.source, self.source.info.eeg_channels
        if isinstance(self.stage, stages.Waiting | stages.Started):
            in_use = self.stage.prepared.engine.task.channels
        source.switch_channel(name, in_use, on=on)
        if session := self.session:
            session.switch_off(source.switched_off)

    def on_screen(self, status: ScreenStatus) -> None:
        was, self._screen = self._screen, status
        self._screen_in_use |= status == "visible"
        if (session := self.session) is None:
            return
        if status not in (was, "visible"):
            code, what = ("hidden", "hidden or frozen") if status == "hidden" else ("closed",) * 2
            missed = "cues are" if session.cueing else "feedback is"
            message = f"The participant's screen is {what}; {missed} not being seen."
            self.publish(Fault(code=f"screen-{code}", message=message))
        session.on_screen(status)

    def announce(self) -> None:
        """Have `state` sent at once."""
        self._state_due = 0.0

    def tick(self) -> float:
        """Do what is due by the clock; return the seconds until the next such thing."""
        now, wake_at, stage = pylsl.local_clock(), math.inf, self.stage
        if isinstance(stage, stages.Active):
            wake_at = stage.session.advance(now)
            has_sound = self.presentation.has_sound
            for fault in self.screen_faults.warnings(self.broadcast.session, has_sound=has_sound):
                self.publish(fault)
        if self.actions:
            wake_at = min(
                wake_at, self.actions.tick(self.session, self.source.connection.feed.clock)
            )
        if isinstance(stage, stages.Active):
            # The last trial's action runs its course too.
            if stage.session.is_complete and not (self.actions and self.actions.is_running):
                self.finish()
            else:
                stage.estimate.update()
        news: tuple[object, ...] = (status_of(self.stage), self._screen)
        news += (self.actions and self.actions.state(),)
        if isinstance(stage, stages.Started):
            news += (stage.results.report, stage.session.progress)
            news += (begun_and_revisable(stage.session.engine)[-1:],)
        if news != self._announced or now >= self._state_due:
            if news[:2] != self._announced[:2]:
                _log.info("The server is %s; the screen is %s.", *news[:2])
            self._announced, self._state_due = news, now + STATE_SECONDS
            self.publish(self.state())
        return min(wake_at, self._state_due) - now

    def state(self) -> State:
        wording = self.presentation.wording
        state = State(status=status_of(self.stage), screen=self._screen, wording=wording)
        state.guided, state.control = self.settings.guided, self.control
        state.session, state.t = self.broadcast.session, pylsl.local_clock()
        state.last_score = self.broadcast.scores[-1] if self.broadcast.scores else None
        state.cue_stream = self.cue_stream.name
        state.actions = self.actions.state() if self.actions else None
        state.screen_faults = self.screen_faults.relevant(has_sound=self.presentation.has_sound)
        describe(state, self.stage)
        return state

    def publish(self, message: Message) -> None:
        payload = self.broadcast.publish(message)
        if (session := self.session) and not isinstance(message, State | Quality):
            session.recorder.add_message(message.topic, payload)
        if isinstance(message, Fault):
            _log.warning("%s: %r", message.code, message.message)
        while self.broadcast.faults:
            self.publish(self.broadcast.faults.pop(0))

    def on_samples(self, piece: Piece, arrival: float) -> None:
        source = self.source
        if source.is_lost:
            source.is_lost = False
            self.publish(Fault(code="stream-back", message="The stream is back."))
        samples = source.connection.layout.samples(piece.raw)
        judged: tuple[str, ...] = ()
        if session := self.session:
            session.on_samples(piece, samples, arrival)
            if session.engine.rules.conditions:
                judged = session.engine.task.channels
        is_busy = bool(session and session.engine.ends_window_within(SCORE_FIRST_SECONDS))
        for message in source.look(samples, piece.stamps, judged, is_busy=is_busy):
            self.publish(message)

    def on_marker(self, marker: Marker) -> None:
        self.source.markers.add(marker.text)
        if session := self.session:
            session.on_marker(marker)

    def on_lost(self) -> None:
        self.publish(self.source.lose())
        if session := self.session:
            session.take(Entry(session.engine.buffer.count, "lost"))

    def on_fault(self, fault: Fault) -> None:
        self.publish(fault)

    def _report_later(self, fault: Fault) -> None:
        self.loop.post(self.publish, fault)
