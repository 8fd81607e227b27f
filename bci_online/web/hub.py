"""The WebSocket endpoint: messages out to every client, commands in to the server."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import pylsl
from aiohttp import WSMsgType, web

from bci_online.core.errors import BciError, OptionError
from bci_online.core.limits import MAX_CLIENTS, MAX_REQUEST_BYTES, MAX_UNANSWERED
from bci_online.core.wire.commands import (
    Command,
    Disarm,
    GetClock,
    Reply,
    ReportScreen,
    ReportScreenFaults,
    ReportShown,
    decode_command,
)
from bci_online.core.wire.encoding import to_json
from bci_online.core.wire.messages import MESSAGE_TYPES
from bci_online.core.wire.refusals import id_of, refusal
from bci_online.web import blinding
from bci_online.web.client import Client, frame
from bci_online.web.screens import Screens

Submit = Callable[[Command], Future[Reply]]

HEARTBEAT_SECONDS = 20.0


class Hub:
    """Runs on the web thread; other threads only read `topics`."""

    def __init__(self, submit: Submit) -> None:
        self.clients: set[Client] = set()
        self.topics: frozenset[str] = frozenset()
        """What at least one client wants."""
        self._submit = submit
        self._screens = Screens(submit)

    def broadcast(self, topic: str, payload: bytes) -> None:
        data = frame(topic, payload)
        for client in self.clients:
            if topic not in client.topics:
                continue
            if client.blinding is None:
                client.send(data)
            elif passed := client.blinding.message(topic, payload):
                client.send(frame(passed[0], to_json(passed[1])))

    async def serve(self, request: web.Request) -> web.WebSocketResponse:
        topics = _chosen_topics(request)
        if len(self.clients) >= MAX_CLIENTS:
            raise web.HTTPServiceUnavailable(text=f"{MAX_CLIENTS} clients are open; close some.")
        # A request somewhat past the limit gets its error reply; a huge one is never read.
        socket = web.WebSocketResponse(
            compress=False, heartbeat=HEARTBEAT_SECONDS, max_msg_size=4 * MAX_REQUEST_BYTES
        )
        transport = request.transport
        await socket.prepare(request)
        if transport is None:
            return socket
        client = Client(socket, transport, topics, "console" in request.query)
        if "screen" in request.query:
            client.topics, client.blinding = blinding.TOPICS, blinding.Blinding()
        self._set_clients(self.clients | {client})
        try:
            async for incoming in socket:
                if incoming.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                    self._take_request(client, incoming.data)
        finally:
            self._set_clients(self.clients - {client})
            self._screens.report(client, "none")
            await client.finish(timeout=0.5)
        return socket

    def _set_clients(self, clients: set[Client]) -> None:
        self.clients = clients
        self.topics = frozenset(topic for client in clients for topic in client.topics)

    def _take_request(self, client: Client, raw: str | bytes) -> None:
        try:
            command = decode_command(raw)
            if isinstance(command, GetClock):
                _reply(client, command.id, {"ok": True, "now": pylsl.local_clock()})
            elif isinstance(command, ReportScreen):
                self._screens.report(client, command.status, command.lease)
                _reply(client, command.id, {"ok": True})
            elif isinstance(command, ReportScreenFaults):
                self._screens.report_faults(client, command.faults)
                _reply(client, command.id, {"ok": True})
            elif isinstance(command, ReportShown) and self._screens.is_spare(client):
                _reply(client, command.id, {"ok": True})
            else:
                self._pass_on(client, command)
        except BciError as error:
            _reply(client, id_of(raw), refusal(error))

    def _pass_on(self, client: Client, command: Command) -> None:
        # Requests pile up when the scoring loop hangs, and that is when Stop must get through.
        if client.n_unanswered >= MAX_UNANSWERED * (2 if isinstance(command, Disarm) else 1):
            raise OptionError(
                f"{MAX_UNANSWERED} requests are unanswered; wait for their replies.",
                code="too-many",
            )
        loop = asyncio.get_running_loop()

        def answer(done: Future[Reply]) -> None:
            client.n_unanswered -= 1
            _reply(client, command.id, _outcome(done))

        def come_back(done: Future[Reply]) -> None:
            with suppress(RuntimeError):  # the loop has closed
                loop.call_soon_threadsafe(answer, done)

        self._submit(command).add_done_callback(come_back)
        client.n_unanswered += 1


def _chosen_topics(request: web.Request) -> frozenset[str]:
    if "topics" not in request.query:
        return frozenset(MESSAGE_TYPES)
    topics = frozenset(name.strip() for name in request.query["topics"].split(",")) - {""}
    if unknown := topics - MESSAGE_TYPES.keys():
        raise web.HTTPBadRequest(
            text=f"There is no topic {min(unknown)!r}; choose among {', '.join(MESSAGE_TYPES)}."
        )
    return topics


def _reply(client: Client, request_id: int | None, reply: Reply) -> None:
    reply = client.blinding.reply(reply) if client.blinding else reply
    client.send(frame("reply", to_json(reply | {"id": request_id})))


def _outcome(done: Future[Reply]) -> Reply:
    if done.cancelled():
        return refusal(BciError("the server is closing; start it again.", code="stopped"))
    error = done.exception()
    return done.result() if error is None else refusal(error)
