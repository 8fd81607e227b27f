"""Binds ZeroMQ sockets, with CURVE encryption where keys are given."""

import ipaddress
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path

import zmq
from zmq import auth
from zmq.utils import z85

from bci_online.core.addresses import DEFAULT_PUB
from bci_online.core.errors import FileError, OptionError, StreamError

CLOSE_LINGER_MS = 1000


def host_and_port(address: str) -> tuple[str, str]:
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    if not address.startswith("tcp://") or not host or not (port == "*" or port.isdecimal()):
        raise OptionError(f"'{address}' is not an address; write it like {DEFAULT_PUB}.")
    if port != "*" and int(port) > 65535:
        raise OptionError(f"the port of '{address}' is above 65535; choose a lower one.")
    return host, port


def is_local(address: str) -> bool:
    host = host_and_port(address)[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def make_keys(folder: Path) -> None:
    """Write a key pair for the server and one for its clients."""
    if any(folder.glob("*.key*")):
        raise FileError(f"{folder} already has keys; choose an empty folder.")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for name in ("server", "client"):
            Path(auth.create_certificates(folder, name)[1]).chmod(0o600)
    except OSError as error:
        raise FileError(
            f"cannot write keys in {folder} ({error.strerror}); choose another."
        ) from None


def connect(socket: zmq.Socket, address: str, keys: Path | None) -> None:
    """Connect a client; `keys` needs server.key and client.key_secret."""
    socket.ipv6 = host_and_port(address)[0].startswith("[")
    if keys:
        socket.curve_publickey, socket.curve_secretkey = _key_pair(keys / "client.key_secret")
        socket.curve_serverkey = _key_pair(keys / "server.key")[0]
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        raise StreamError(f"cannot connect to {address} ({error.strerror}); check it.") from None


class Sockets:
    """One context. With `keys`, only clients whose public key lies in that folder get in."""

    def __init__(self, keys: Path | None = None) -> None:
        self._pair = _key_pair(keys / "server.key_secret") if keys else None
        # A second thread shortens the wait of the last among many subscribers.
        self._context = zmq.Context(io_threads=2)
        _spare_the_sender(self._context)
        if keys:
            requests = self._context.socket(zmq.REP)
            requests.linger = 0
            requests.bind("inproc://zeromq.zap.01")
            known = set(auth.load_certificates(keys))
            threading.Thread(target=_admit, args=(requests, known), name="zap", daemon=True).start()

    def bind(self, kind: int, address: str, option: str, most_bytes: int = 1024) -> zmq.Socket:
        """`option` is the flag that chooses the address; `most_bytes` bounds what peers send."""
        host, port = host_and_port(address)
        socket = self._context.socket(kind)
        socket.linger, socket.maxmsgsize = CLOSE_LINGER_MS, most_bytes
        socket.ipv6 = host.startswith("[")
        if self._pair:
            socket.curve_publickey, socket.curve_secretkey = self._pair
            socket.curve_server = True
        try:
            socket.bind(f"tcp://{'127.0.0.1' if host == 'localhost' else host}:{port}")
        except zmq.ZMQError as error:
            socket.close()
            why = "is already in use" if error.errno == zmq.EADDRINUSE else "cannot be opened"
            raise StreamError(
                f"{address} {why}; stop the program that has it, or choose another with {option}."
            ) from None
        return socket

    def close(self) -> None:
        """Wakes each thread that waits on a socket, and returns when all are closed."""
        self._context.term()


def _admit(requests: zmq.Socket, known: set[bytes]) -> None:
    """Answer ZAP (ZeroMQ RFC 27). pyzmq's own authenticator hangs in Windows' default loop."""
    with requests, suppress(zmq.ContextTerminated):
        while True:
            version, number, *_, mechanism, key = requests.recv_multipart()
            is_known = mechanism == b"CURVE" and z85.encode(key) in known
            requests.send_multipart([version, number, b"200" if is_known else b"400", *[b""] * 3])


def _spare_the_sender(context: zmq.Context) -> None:
    """Keep ZeroMQ's threads from interrupting the scoring thread once for every subscriber."""
    if sys.platform != "linux":
        return
    with suppress(OSError):
        if os.sched_getscheduler(0) == os.SCHED_OTHER:
            # Tried on this thread first, since libzmq aborts where a sandbox refuses it.
            for policy in (os.SCHED_BATCH, os.SCHED_OTHER):
                os.sched_setscheduler(0, policy, os.sched_param(0))
            context.set(zmq.THREAD_SCHED_POLICY, os.SCHED_BATCH)


def _key_pair(path: Path) -> tuple[bytes, bytes]:
    try:
        public, secret = auth.load_certificate(path)
    except (OSError, ValueError):
        raise FileError(
            f"{path} is not a key file; make keys with 'bci-online keys DIR'."
        ) from None
    return public, secret or b""
