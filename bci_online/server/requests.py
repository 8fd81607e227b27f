"""Carries out commands, from the pages and the request socket alike."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import pylsl

from bci_online.engine.model import Model
from bci_online.ground import commands
from bci_online.ground.commands import Command, Reply
from bci_online.ground.errors import BciError, OptionError
from bci_online.ground.messages import Fault, Shown, Simulation
from bci_online.ground.recording import Entry
from bci_online.server import choices, planning
from bci_online.server.preparing import prepare, settled
from bci_online.server.refitting import refit
from bci_online.server.session import Prepared
from bci_online.server.station import Station
from bci_online.sources.connection import Connection

CONNECT_SECONDS = 3.0
Answer = Callable[[Callable[[], Reply | None]], None]


class Requests:
    def __init__(self, station: Station, stop: threading.Event) -> None:
        self._station, self._stop = station, stop
        self._unanswered: set[Future[Reply]] = set()
        self._lock, self._closed = threading.Lock(), False

    def submit(self, command: Command) -> Future[Reply]:
        """May be called on any thread."""
        reply: Future[Reply] = Future()
        with self._lock:
            self._unanswered.add(reply)
        if self._closed:
            self.close()
        self._station.loop.post(self._carry_out, command, reply)
        return reply

    def close(self) -> None:
        self._closed = True
        for reply in list(self._unanswered):
            self._settle(reply, {"ok": False, "id": None, "error": "the server has stopped."})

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
            except BciError as error:
                content = {"ok": False, "error": str(error)}
            except Exception as error:  # A faulty request must never end a participant's session.
                content = {"ok": False, "error": f"the request failed ({error!r}); report this."}
            if content is not None:
                self._settle(reply, {"ok": True, "id": command.id} | content)

        answer(lambda: self._dispatch(command, answer))

    def _dispatch(self, command: Command, answer: Answer) -> Reply | None:
        station = self._station
        match command:
            case commands.GetState():
                return {"state": station.state()}
            case commands.GetScores(after=after):
                return {"scores": [s for s in station.broadcast.scores if s.trial > after]}
            case commands.GetHistory():
                return {"messages": station.broadcast.history()}
            case commands.GetClock():
                return {"now": pylsl.local_clock()}
            case commands.GetChoices():
                self._later(lambda: choices.all_choices(station.settings), _listed, answer)
                return None
            case commands.Connect():
                self._connect(command, answer)
                return None
            case commands.Calibrate() | commands.Run():
                self._arm(command, answer)
                return None
            case commands.Match():
                seen = list(station.connected_source().markers.listed())
                self._later(
                    lambda: planning.match(command, seen, station.settings), Future.result, answer
                )
                return None
            case commands.Refit():
                self._refit(command, answer)
                return None
            case commands.SwitchChannel():
                station.switch_channel(command.name, on=command.on)
                station.announce()
            case commands.Simulate():
                station.connected_source().simulate(
                    Simulation(command.blinks, command.jaw, command.hum, command.loose)
                )
                station.announce()
            case commands.ReportShown(trial=trial, phase=phase, at=at, drawn=drawn):
                station.publish(Shown(trial=trial, phase=phase, at=at, drawn=drawn))
            case commands.ReportUnusable(name=name, kind=kind):
                message = f"The participant's browser cannot use the {kind} for '{name[:100]}'."
                station.publish(Fault(code="cue-file", message=message))
            case commands.ReportScreen():
                station.on_screen(command.status)
            case _:
                self._steer(command)
        return {}

    def _steer(self, command: Command) -> None:
        station = self._station
        if isinstance(command, commands.Start):
            station.start()
        elif isinstance(command, commands.Stop) and station.stage == "waiting":
            station.reset()
        elif isinstance(command, commands.Stop):
            station.finish()
        elif isinstance(command, commands.RejectLast):
            session = station.active_session()
            if (last := session.engine.last_finished) is None or last.rejected:
                raise OptionError("there is no finished trial to reject; wait for the next one.")
            session.take(Entry(session.engine.buffer.count, "reject"))
        elif isinstance(command, commands.Resume):
            session = station.active_session()
            session.screen_guard.release(without_screen=command.without_screen)
            session.take(Entry(session.engine.buffer.count, "resume"))
        else:
            session = station.active_session()
            session.take(Entry(session.engine.buffer.count, "pause"))

    def _connect(self, command: commands.Connect, answer: Answer) -> None:
        station = self._station
        self._require_free()
        options = planning.source_for(command, station.settings)
        old, station.connection, station.connecting = station.connection, None, True
        station.reset()
        if old:
            old.mute()

        def open_source() -> Connection:
            if old:
                old.close()
            return Connection(options, station, station.loop.post, CONNECT_SECONDS, self._stop)

        def attach(opened: Future[Connection]) -> Reply:
            station.connecting = False
            station.attach(opened.result())
            return {}

        self._later(open_source, attach, answer)

    def _arm(self, command: commands.Calibrate | commands.Run, answer: Answer) -> None:
        station, connection = self._station, self._station.connection
        self._require_free()
        if connection is None:
            raise OptionError("no stream is connected; choose one first.")

        def arm(prepared: Future[Prepared]) -> Reply:
            self._require_free()
            if station.connection is not connection:
                raise OptionError("the stream was changed meanwhile; try again.")
            station.arm(prepared.result())
            return {}

        def prepare_plan() -> Prepared:
            plan = settled(planning.plan_for(command, station.settings), connection.options)
            return prepare(plan, connection.options, connection.layout)

        self._later(prepare_plan, arm, answer)

    def _refit(self, command: commands.Refit, answer: Answer) -> None:
        self._require_free()
        folder = self._station.begin_refit()

        def keep(fitted: Future[Model]) -> Reply:
            self._station.end_refit(fitted.result)
            return {}

        self._later(
            lambda: refit(folder, command.decoder, command.params, command.without), keep, answer
        )

    def _require_free(self) -> None:
        station = self._station
        if not station.settings.guided:
            raise OptionError(
                "this server runs one session; start plain bci-online to choose here."
            )
        if station.connecting or station.stage in ("active", "fitting"):
            raise OptionError(f"the server is {station.status}; stop that or wait for it first.")

    def _later(
        self, work: Callable[[], Any], then: Callable[[Future[Any]], Reply], answer: Answer
    ) -> None:
        self._station.loop.in_background(work, lambda outcome: answer(lambda: then(outcome)))


def _listed(found: Future[commands.Choices]) -> Reply:
    return {"choices": found.result()}
