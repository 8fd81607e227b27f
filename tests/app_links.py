"""An app's two ways to the server, with no help from the package."""

import asyncio
import json
import time
from contextlib import contextmanager

import aiohttp
import zmq

from tests.running import PATIENCE, command, started, until


class Link:
    def ask(self, name, /, **fields):
        reply = self.send({"command": name} | fields)
        assert reply["ok"], reply
        return reply

    def refused(self, name, /, **fields):
        reply = self.send({"command": name} | fields)
        assert not reply["ok"] and "--" not in reply["error"], reply
        return reply["code"], reply["error"]

    def next(self, topic, condition=lambda message: True):
        deadline = time.monotonic() + PATIENCE  # `state` keeps the socket from timing out.
        while time.monotonic() < deadline:
            heard, message = self.receive()
            if heard == topic and condition(message):
                return message
        raise AssertionError(f"no such {topic} came")

    def state(self, **fields):
        def fitting():
            state = self.ask("state")["state"]
            return fields.items() <= state.items() and state

        return until(fitting, f"the state {fields}")


class WebSocketLink(Link):
    def __init__(self, ports):
        self._runner, self._unread = asyncio.Runner(), []
        self._runner.run(self._open(ports["websocket"]))

    async def _open(self, address):
        self._session = aiohttp.ClientSession()
        self._socket = await self._session.ws_connect(address)

    def _frame(self):
        frame = self._runner.run(self._socket.receive_json(timeout=PATIENCE))
        return frame["topic"], frame["message"]

    def send(self, request):
        self._runner.run(self._socket.send_json(request))
        while (frame := self._frame())[0] != "reply":
            self._unread.append(frame)
        return frame[1]

    def receive(self):
        return self._unread.pop(0) if self._unread else self._frame()

    def close(self):
        self._runner.run(self._session.close())
        self._runner.close()


class ZeroMqLink(Link):
    def __init__(self, ports):
        self._context = zmq.Context()
        self._context.rcvtimeo = round(1000 * PATIENCE)
        self._requests, self._messages = map(self._context.socket, (zmq.REQ, zmq.SUB))
        self._messages.subscribe("")
        self._messages.connect(ports["pub"])
        self._requests.connect(ports["control"])

    def send(self, request):
        self._requests.send_json(request)
        return self._requests.recv_json()

    def receive(self):
        topic, payload = self._messages.recv_multipart()
        return topic.decode(), json.loads(payload)

    def close(self):
        self._context.destroy(linger=0)


@contextmanager
def launched(out, *arguments):
    """Start the server as a game would, and yield it with its start-up line as `ports`."""
    with started(*arguments, "--announce", "--out", out) as program:
        program.wait_for("}\n")
        (line,) = (line for line in program.output.splitlines() if line.startswith("{"))
        program.ports = json.loads(line)
        yield program


@contextmanager
def linked(out, *arguments, kind=ZeroMqLink):
    no_web = ["--no-web"] * (kind is ZeroMqLink)
    with launched(out, *arguments, *no_web) as program:
        link = kind(program.ports)
        link.program = program
        try:
            yield link
        finally:
            link.close()


def check_sessions_verify(out, count):
    folders = sorted(path.parent for path in out.glob("*/session.json"))
    assert len(folders) == count
    for folder in folders:
        done = command("verify", folder)
        assert done.returncode == 0, done.stdout + done.stderr
