"""The client for feedback apps."""

import math
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, TypeVar, cast, overload

import msgspec
import zmq

from bci_online.core.addresses import DEFAULT_CONTROL, DEFAULT_PUB
from bci_online.core.errors import OptionError, StreamError
from bci_online.core.wire.messages import MESSAGE_TYPES, Message, Score, State
from bci_online.outputs.zeromq_sockets import connect

MessageT = TypeVar("MessageT", bound=Message)
# Short, so that Ctrl-C works on Windows too.
POLL_SECONDS = 0.2


class ServerQuiet(StreamError):
    """The server was heard and has stopped sending. Receiving may simply be tried again.

    It is a `BciError`, and has the same parameters.

    Examples
    --------
    >>> try:
    ...     score = scores.receive()
    ... except bci_online.ServerQuiet:
    ...     print("waiting for the server")
    """


class Subscription(Generic[MessageT]):
    """What `subscribe` returns. Iterate over it, or call `receive` from an app's own loop.

    Parameters
    ----------
    address : str
        The server's `--pub` address.
    topics : list of str
        The topics to receive.
    quiet_after : float or None
        Seconds of silence that raise `ServerQuiet`.
    keys : Path or None
        The folder of CURVE keys.

    Attributes
    ----------
    state : State or None
        The server's latest state, once it has been heard.

    Examples
    --------
    >>> with bci_online.subscribe(topics=["live"]) as frames:
    ...     frame = frames.receive(timeout=0)
    """

    def __init__(
        self, address: str, topics: Sequence[str], quiet_after: float | None, keys: Path | None
    ) -> None:
        if unknown := [topic for topic in topics if topic not in MESSAGE_TYPES]:
            raise OptionError(f"there is no topic '{unknown[0]}'; use {', '.join(MESSAGE_TYPES)}.")
        self.state: State | None = None
        """The server's latest state, or None until it is first heard."""
        self._address, self._topics = address, set(topics)
        self._quiet_after = math.inf if quiet_after is None else quiet_after
        self._quiet_at = math.inf
        self._socket: zmq.SyncSocket = zmq.Context.instance().socket(zmq.SUB)
        self._socket.setsockopt(zmq.LINGER, 0)
        for topic in {*topics, State.topic}:
            self._socket.subscribe(topic)
        connect(self._socket, address, keys)

    def receive(self, timeout: float | None = None) -> MessageT | None:
        """Wait for the next message. A server that has gone quiet raises `ServerQuiet` once.

        Parameters
        ----------
        timeout : float, default None
            Seconds to wait: 0 for not at all, and None for as long as it takes.

        Returns
        -------
        message or None
            None if nothing has come in time.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        while True:
            wait = min(deadline - time.monotonic(), POLL_SECONDS)
            if self._socket.poll(max(0, math.ceil(1000 * wait))):
                if (message := self._read()) is not None:
                    return message
            elif time.monotonic() > self._quiet_at:
                self._quiet_at = math.inf
                raise ServerQuiet(f"the server at {self._address} has gone quiet; is it running?")
            elif time.monotonic() >= deadline:
                return None

    def __iter__(self) -> Iterator[MessageT]:
        while True:
            if (message := self.receive()) is not None:
                yield message

    def close(self) -> None:
        """Close the socket.

        Returns
        -------
        None
        """
        self._socket.close()

    def __enter__(self) -> "Subscription[MessageT]":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _read(self) -> MessageT | None:
        frames = self._socket.recv_multipart()
        topic = frames[0].decode(errors="replace")
        self._quiet_at = time.monotonic() + self._quiet_after
        if topic not in MESSAGE_TYPES:
            return None
        try:
            message = msgspec.json.decode(frames[-1], type=MESSAGE_TYPES[topic])
        except msgspec.DecodeError as error:
            raise StreamError(
                f"{self._address} sent a {topic} that is not bci-online's ({error}); check it."
            ) from None
        if isinstance(message, State):
            self.state = message
        return cast(MessageT, message) if topic in self._topics else None


@overload
def subscribe(
    address: str = ..., *, quiet_after: float | None = ..., curve: str | Path | None = ...
) -> Subscription[Score]: ...
@overload
def subscribe(
    address: str = ...,
    *,
    topics: Sequence[str],
    quiet_after: float | None = ...,
    curve: str | Path | None = ...,
) -> Subscription[Message]: ...
def subscribe(
    address: str = DEFAULT_PUB,
    *,
    topics: Sequence[str] = ("score",),
    quiet_after: float | None = 3.0,
    curve: str | Path | None = None,
) -> Subscription[Any]:
    """Receive a server's messages as typed objects. The server may start later.

    Parameters
    ----------
    address : str, default "tcp://127.0.0.1:5556"
        The server's `--pub` address.
    topics : list of str, default ('score',)
        Such as "score", "live", "intent", "cue", "update", "state" and "warning".
    quiet_after : float or None, default 3.0
        Seconds of silence, from a server that was heard, that raise `ServerQuiet`; None for never.
    curve : str or Path, default None
        The folder of keys from `bci-online keys`, if the server was started with `--curve`.

    Returns
    -------
    Subscription
        Iterate over it, or call its `receive`.

    Examples
    --------
    >>> for score in bci_online.subscribe():
    ...     print(score.predicted, score.confidence)
    """
    names = [topics] if isinstance(topics, str) else topics
    return Subscription(address, names, quiet_after, Path(curve) if curve else None)


def request(
    command: str,
    address: str = DEFAULT_CONTROL,
    *,
    timeout: float = 5.0,
    curve: str | Path | None = None,
    **fields: Any,
) -> dict[str, Any]:
    """Send one command to a server.

    Parameters
    ----------
    command : str
        Such as "pause" or "scores"; `bci-online schema` lists them all.
    address : str, default "tcp://127.0.0.1:5557"
        The server's `--control` address.
    timeout : float, default 5.0
        Seconds to wait for the reply.
    curve : str or Path, default None
        The folder of keys from `bci-online keys`, if the server was started with `--curve`.
    **fields : any
        The command's own fields.

    Returns
    -------
    dict
        The reply. A refusal raises `BciError`.

    Examples
    --------
    >>> missed = bci_online.request("scores", after=12)["scores"]
    """
    socket: zmq.SyncSocket = zmq.Context.instance().socket(zmq.REQ)
    with socket:
        socket.linger = 0
        connect(socket, address, Path(curve) if curve else None)
        socket.send(msgspec.json.encode({"command": command} | fields))
        if not socket.poll(round(1000 * timeout)):
            raise StreamError(f"no server answers at {address}; start one, or give its address.")
        reply: dict[str, Any] = msgspec.json.decode(socket.recv())
    if not reply["ok"]:
        raise OptionError(reply["error"])
    return reply
