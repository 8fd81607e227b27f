"""Carries out commands, from the pages and the request socket alike."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial

import pylsl
from msgspec.structs import replace

from bci_online.analysis.study.scan import last_annotated
from bci_online.core.errors import BciError, OptionError, StreamError
from bci_online.core.signal.recording import Marker
from bci_online.core.wire import commands
from bci_online.core.wire.commands import Command, Reply
from bci_online.core.wire.field_names import with_field_names
from bci_online.core.wire.messages import Fault, Shown
from bci_online.core.wire.refusals import refusal
from bci_online.core.wire.study_commands import (
    AddNote,
    GetNotes,
    PrepareStep,
    Recover,
    StudyRequest,
)
from bci_online.server import stages
from bci_online.server.controller import Controller
from bci_online.server.requests import choices, console_plans
from bci_online.server.requests.setup import Answer, SetUpCommands, later
from bci_online.server.requests.study import carry_out, timed_notes
from bci_online.server.session.rejecting import entry_for
from bci_online.storage.notes import add_note
from bci_online.storage.read_session import StoredSession

FIRST_SAMPLES_SECONDS = 2.0

_log = logging.getLogger(__name__)


class Requests:
    def __init__(self, controller: Controller, stop: threading.Event) -> None:
        self._controller, self._set_up = controller, SetUpCommands(controller, stop)
        self._stop = stop
        self._unanswered: set[Future[Reply]] = set()
        self._waiting_disarms: set[Future[Reply]] = set()
        self._lock, self._closed = threading.Lock(), False

    def submit(self, command: Command) -> Future[Reply]:
        """May be called on any thread."""
        if isinstance(command, commands.SendMarker) and command.at is None:
            command = replace(command, at=pylsl.local_clock())  # The loop may be busy.
        reply: Future[Reply] = Future()
        if isinstance(command, commands.Disarm):
            self._waiting_disarms.add(reply)
            if actions := self._controller.actions:
                actions.disarm()  # Not in its turn: the scoring thread may be behind, or hang.
        with self._lock:
            self._unanswered.add(reply)
        if self._closed:
            self.close()
        self._controller.loop.post(self._carry_out, command, reply)
        return reply

    def close(self) -> None:
        self._closed = True
        stopped = refusal(BciError("the server has stopped.", code="stopped"))
        for reply in list(self._unanswered):
            self._settle(reply, stopped)

    def _settle(self, reply: Future[Reply], content: Reply) -> None:
        with self._lock:
            if reply in self._unanswered and reply.set_running_or_notify_cancel():
                reply.set_result(content)
            self._unanswered.discard(reply)

    def _carry_out(self, command: Command, reply: Future[Reply]) -> None:
        def answer(action: Callable[[], Reply | None]) -> None:
            """Reply with the action's result or error; None means that the reply comes later."""
            try:
                content = action()
            except Exception as error:  # A faulty request must never end a participant's session.
                content = refusal(error)
                name, is_fault = type(command).__name__, not isinstance(error, BciError)
                _log.info("%s was refused: %r", name, str(error), exc_info=is_fault)
            if content is not None:
                if self._controller.settings.guided:
                    content = with_field_names(content)
                self._settle(reply, {"ok": True, "id": command.id} | content)

        self._waiting_disarms.discard(reply)
        _log.debug("Request: %s", type(command).__name__)
        answer(lambda: self._dispatch(command, answer))

    def _dispatch(self, command: Command, answer: Answer) -> Reply | None:
        controller = self._controller
        match command:
            case commands.GetState():
                return {"state": controller.state()}
            case commands.GetScores(after=after):
                return {"scores": [s for s in controller.broadcast.scores if s.trial > after]}
            case commands.GetHistory():
                return {"messages": controller.broadcast.history()}
            case commands.GetClock():
                return {"now": pylsl.local_clock()}
            case commands.GetChoices():
                later(
                    controller.loop,
                    lambda: choices.all_choices(controller.settings),
                    _listed,
                    answer,
                )
                return None
            case commands.Connect():
                self._set_up.connect(command, answer)
                return None
            case Recover():
                self._set_up.recover(command, answer)
                return None
            case GetNotes() | AddNote(session=None):
                self._use_notes(self._on_present_session(command), answer)
                return None
            case _ if isinstance(command, StudyRequest):
                self._set_up.require_guided()
                folder = controller.settings.out
                self._use_notes(lambda: carry_out(command, folder), answer)
                return None
            case commands.Calibrate() | commands.Run() | PrepareStep():
                self._set_up.arm(command, answer)
                return None
            case commands.Match():
                seen = list(controller.source.markers.listed())
                later(
                    controller.loop,
                    lambda: console_plans.match(command, seen, controller.settings),
                    Future.result,
                    answer,
                )
                return None
            case commands.Refit():
                self._set_up.refit(command, answer)
                return None
            case commands.Arm():
                self._arm()
            case commands.Disarm():
                controller.require_actions().disarm()
            case commands.Pulse(action=number):
                controller.require_actions().test(number)
            case commands.SwitchChannel():
                controller.switch_channel(command.name, on=command.on)
                controller.announce()
                keep = partial(controller.source.keep_switches, controller.settings.out)
                later(controller.loop, keep, self._on_switches_kept, answer)
                return None
            case commands.Teach(label=label, start=start, end=end):
                return {"taught": controller.active().session.teach(label, start, end)}
            case commands.Simulate():
                controller.source.simulate(command, controller.state().directions)
                controller.announce()
            case commands.SendMarker():
                return self._mark(command, answer)
            case commands.Quit():
                self._stop.set()
            case commands.ReportShown(trial=trial, phase=phase, at=at, drawn=drawn):
                controller.publish(Shown(trial=trial, phase=phase, at=at, drawn=drawn))
            case commands.ReportUnusable(name=name, kind=kind):
                message = f"The participant's browser cannot use the {kind} for '{name[:100]}'."
                controller.publish(Fault(code="cue-file", message=message))
            case commands.ReportScreenFaults():
                controller.screen_faults.reported = command.faults
                controller.announce()
            case commands.ReportScreen():
                controller.on_screen(command.status)
            case _:
                self._steer(command)
        return {}

    def _arm(self) -> None:
        """A `disarm` that has overtaken this request in the queue must stand."""
        actions = self._controller.require_actions()
        with actions.output.held():
            if self._waiting_disarms:
                raise OptionError("the actions were disarmed after this request; arm them again.")
            actions.arm()

    def _mark(self, command: commands.SendMarker, answer: Answer) -> Reply | None:
        controller, source, now = self._controller, self._controller.source, pylsl.local_clock()
        at, text = source.app_markers.admit(command.text, command.at or 0.0, now)
        feed = source.connection.feed

        def place(_: object = None) -> Reply:
            if (session := controller.session) and feed.clock.latest is None:
                raise StreamError("no EEG has come yet, so the marker has no place; wait for it.")
            trial = session and session.on_app_marker(Marker(feed.clock.from_wall(at), text))
            source.markers.add(text)
            return {"at": at, "recorded": session is not None, "trial": trial}

        def wait_for_samples() -> None:
            while feed.clock.latest is None and pylsl.local_clock() < now + FIRST_SAMPLES_SECONDS:
                time.sleep(0.01)

        if controller.session and feed.clock.latest is None:
            later(controller.loop, wait_for_samples, place, answer)
            return None
        return place()

    def _steer(self, command: Command) -> None:
        controller = self._controller
        if isinstance(command, commands.Start):
            controller.start()
        elif isinstance(command, commands.Stop) and isinstance(controller.stage, stages.Waiting):
            controller.disarm()
        elif isinstance(command, commands.Stop):
            controller.finish()
        elif isinstance(command, commands.RejectTrial | commands.RestoreTrial):
            session = controller.active().session
            session.take(entry_for(command, session.engine))
        elif isinstance(command, commands.Resume):
            controller.active().session.screen_guard.release(without_screen=command.without_screen)
            controller.set_paused(False)
        elif isinstance(command, commands.Pause):
            controller.set_paused(True)
        else:
            raise OptionError(f"this server cannot carry out {type(command).__name__}.")

    def _on_switches_kept(self, kept: Future[None]) -> Reply:
        if error := kept.exception():
            message = f"The switch holds only until the program ends, as it {error}"
            self._controller.publish(Fault(code="switch-not-kept", message=message))
        return {}

    def _use_notes(self, work: Callable[[], Reply], answer: Answer) -> None:
        """Whoever wrote a note or a correction, the finished session then catches up with it."""
        controller = self._controller
        results = controller.results if isinstance(controller.stage, stages.Finished) else None

        def work_and_look() -> Reply:
            reply = work()
            if results:
                with suppress(BciError):
                    facts = (
                        last_annotated(results.folder),
                        StoredSession(results.folder).participant,
                    )
                    controller.loop.post(controller.catch_up, results, *facts)
            return reply

        later(controller.loop, work_and_look, Future.result, answer)

    def _on_present_session(self, command: GetNotes | AddNote) -> Callable[[], Reply]:
        """Take the session's trial and sample now, and leave the disk for later."""
        if (results := self._controller.results) is None:
            raise OptionError("no session has started; start one first.", code="no-session")
        folder, session = results.folder, self._controller.session
        place = (session.trial, session.engine.buffer.count) if session else ()

        def write_and_read() -> Reply:
            if isinstance(command, AddNote):
                add_note(folder, command.text, *place)
            return timed_notes(folder)

        return write_and_read


def _listed(found: Future[commands.Choices]) -> Reply:
    return {"choices": found.result()}
