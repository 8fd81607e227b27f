"""Carries out commands, from the pages and the request socket alike."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import pylsl

from bci_online.engine.feedback import Rival, Scoring
from bci_online.formats.model_file import load_model
from bci_online.formats.session_manifest import SourceOptions
from bci_online.ground import commands
from bci_online.ground.channels import parse_channels
from bci_online.ground.commands import Command, Reply
from bci_online.ground.errors import BciError, OptionError
from bci_online.ground.markers import parse_classes
from bci_online.ground.messages import Fault, Shown
from bci_online.ground.protocol import load_protocol
from bci_online.ground.recording import Entry
from bci_online.server import choices
from bci_online.server.preparing import prepare, settled
from bci_online.server.settings import Plan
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
            case commands.ReportShown() | commands.ReportScreen():
                self._hear_screen(command)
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
        else:
            session, pausing = station.active_session(), isinstance(command, commands.Pause)
            session.take(Entry(session.engine.buffer.count, "pause" if pausing else "resume"))

    def _hear_screen(self, command: commands.ReportShown | commands.ReportScreen) -> None:
        station = self._station
        if isinstance(command, commands.ReportShown):
            station.publish(
                Shown(trial=command.trial, phase=command.phase, at=command.at, drawn=command.drawn)
            )
            return
        was, station.screen = station.screen, command.status
        if station.stage == "active" and command.status not in (was, "visible"):
            what = "hidden" if command.status == "hidden" else "closed"
            message = f"The participant's screen is {what}; cues are not being seen."
            station.publish(Fault(code=f"screen-{what}", message=message))

    def _connect(self, command: commands.Connect, answer: Answer) -> None:
        station = self._station
        self._require_free()
        options = self._source_options(command)
        if command.source == "stream" and not command.name:
            raise OptionError("no stream is named; choose one from the list.")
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

    def _source_options(self, command: commands.Connect) -> SourceOptions:
        names = parse_channels(command.channel_names)
        if command.source == "stream":
            return SourceOptions(stream=command.name, markers=command.markers, channel_names=names)
        if command.source == "simulated":
            return SourceOptions(speed=command.speed)
        path = choices.pick("recording", command.name, choices.recordings(self._station.settings))
        return SourceOptions(recording=str(path), channel_names=names, speed=command.speed)

    def _arm(self, command: commands.Calibrate | commands.Run, answer: Answer) -> None:
        station, connection = self._station, self._station.connection
        self._require_free()
        if connection is None:
            raise OptionError("no stream is connected; choose one first.")

        def arm(prepared: Future[Any]) -> Reply:
            self._require_free()
            if station.connection is not connection:
                raise OptionError("the stream was changed meanwhile; try again.")
            station.arm(prepared.result())
            return {}

        options, layout = connection.options, connection.layout
        self._later(
            lambda: prepare(settled(self._plan(command), options), options, layout), arm, answer
        )

    def _plan(self, command: commands.Calibrate | commands.Run) -> Plan:
        settings, protocol = self._station.settings, None
        if command.protocol:
            protocol = load_protocol(
                choices.pick("protocol", command.protocol, choices.protocols(settings))
            )
        if isinstance(command, commands.Calibrate):
            classes = parse_classes(command.classes) if command.classes else None
            return Plan(
                participant=command.participant,
                protocol=protocol,
                decoder=command.decoder,
                classes=classes,
            )
        model = load_model(choices.pick("model", command.model, choices.models(settings)))
        return Plan(
            participant=command.participant,
            protocol=protocol,
            model=model,
            scoring=Scoring(adapt=command.adapt),
            rivals=[Rival("static", model, "off")] if command.compare_static else [],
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
