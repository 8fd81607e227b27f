"""The ZeroMQ request socket."""

import hmac
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import zmq

from bci_online.core.errors import BciError, OptionError, StreamError
from bci_online.core.limits import MAX_REQUEST_BYTES
from bci_online.core.wire.commands import Command, Reply, decode_command
from bci_online.core.wire.encoding import to_json
from bci_online.core.wire.refusals import id_of, refusal
from bci_online.outputs.zeromq_sockets import Sockets, host_and_port, is_local
from bci_online.server.settings import Settings

Submit = Callable[[Command], Future[Reply]]
LAST_REPLY_SECONDS = 2.0


class ControlSocket:
    """Serves until its context is closed."""

    def __init__(self, sockets: Sockets, settings: Settings, pub: str, submit: Submit) -> None:
        self._submit, self._token = submit, None
        self._answering = threading.Lock()
        if settings.control and not is_local(settings.control):
            if not settings.token and not settings.curve:
                raise OptionError(
                    f"--control {settings.control} can be reached from other computers; "
                    "add --token or --curve."
                )
            self._token = settings.token
        self._socket = _bind(sockets, settings.control, pub)
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        threading.Thread(target=self._serve, name="control", daemon=True).start()

    def finish_reply(self) -> None:
        """Let the answer to `quit` out before the context is closed."""
        if self._answering.acquire(timeout=LAST_REPLY_SECONDS):
            self._answering.release()

    def _serve(self) -> None:
        with self._socket, suppress(zmq.ContextTerminated):
            while True:
                request = self._socket.recv_multipart()[-1]
                with self._answering:
                    reply = self._answer(request)
                    self._socket.send(to_json(reply | {"id": id_of(request)}))

    def _answer(self, request: bytes) -> Reply:
        try:
            command = decode_command(request)
        except BciError as error:
            return refusal(error)
        given = (command.token or "").encode()
        if self._token and not hmac.compare_digest(given, self._token.encode()):
            return refusal(BciError("the token is wrong; give `token`.", code="unauthorised"))
        return self._submit(command).result()


def _bind(sockets: Sockets, address: str | None, pub: str) -> zmq.Socket:
    """By default take the port after the publisher's, or else any; `state` tells which."""
    # Above the limit for a request, so that one somewhat too long still gets its error.
    most_bytes = 16 * MAX_REQUEST_BYTES
    if address is None:
        with suppress(StreamError, OptionError):
            beside = f"tcp://127.0.0.1:{int(host_and_port(pub)[1]) + 1}"
            return sockets.bind(zmq.REP, beside, "--control", most_bytes)
    return sockets.bind(zmq.REP, address or "tcp://127.0.0.1:*", "--control", most_bytes)
