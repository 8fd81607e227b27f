"""Lets LSL programs on this computer find each other's streams, without the lab's network.

A program with default settings sends one query to the discovery port on loopback, and only one
socket can get it. The others are meant to hear the multicast copy. So the query is passed on to
each outlet's own port, and the outlets answer the asker directly.

We ask a range of ports instead, but such a program's outlets fill their part of it after sixteen,
and then listen only on the discovery port. So what we ask of the range's last port is broadcast to
that one, on loopback. macOS has no such broadcast.
"""

import socket
import threading
from collections.abc import Sequence
from contextlib import suppress

LOOPBACK, LOOPBACK_BROADCAST = "127.0.0.1", "127.255.255.255"
DISCOVERY_PORT = 16571
*OUTLET_PORTS, BROADCASTING_PORT = range(16572, 16572 + 128)
_QUERY = b"LSL:shortinfo"
_LARGEST_DATAGRAM = 65_536
Address = tuple[str, int]


def relay_queries(port: int = DISCOVERY_PORT) -> socket.socket | None:
    """Relay until the returned socket is closed; None if another program has the port to itself."""
    return _listen(port, [(LOOPBACK, own) for own in OUTLET_PORTS])


def broadcast_queries() -> socket.socket | None:
    """As `relay_queries`, from our own queries to every outlet that shares the discovery port."""
    return _listen(BROADCASTING_PORT, [(LOOPBACK_BROADCAST, DISCOVERY_PORT)])


def _listen(port: int, targets: Sequence[Address]) -> socket.socket | None:
    listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        # Every LSL program shares this port. macOS needs the second option for that.
        for option in ("SO_REUSEADDR", "SO_REUSEPORT"):
            if hasattr(socket, option):
                listener.setsockopt(socket.SOL_SOCKET, getattr(socket, option), 1)
        listener.bind((LOOPBACK, port))
    except OSError:
        listener.close()
        return None
    threading.Thread(
        target=_relay, args=[listener, targets], name="LSL queries", daemon=True
    ).start()
    return listener


def _relay(listener: socket.socket, targets: Sequence[Address]) -> None:
    # Windows reports a closed port as an error on the next receive, so another socket sends.
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, suppress(OSError):
        sender.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        while True:
            if (query := listener.recv(_LARGEST_DATAGRAM)).startswith(_QUERY):
                for target in targets:
                    with suppress(OSError):
                        sender.sendto(query, target)
