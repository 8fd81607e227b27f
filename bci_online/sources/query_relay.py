"""Lets LSL programs with default settings find every stream on this computer.

Such a program sends one query to the discovery port on loopback, and only one socket can get it.
The others are meant to hear the multicast copy, which would take joining the lab's network. So the
query is passed on to each outlet's own port, and the outlets answer the asker directly.
"""

import socket
import threading
from contextlib import suppress

LOOPBACK = "127.0.0.1"
DISCOVERY_PORT = 16571
OUTLET_PORTS = range(16572, 16604)
_QUERY = b"LSL:shortinfo"
_LARGEST_DATAGRAM = 65_536


def relay_queries(port: int = DISCOVERY_PORT) -> socket.socket | None:
    """Relay until the returned socket is closed; None if another program has the port to itself."""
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
    threading.Thread(target=_relay, args=[listener], name="LSL queries", daemon=True).start()
    return listener


def _relay(listener: socket.socket) -> None:
    # Windows reports a closed port as an error on the next receive, so another socket sends.
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, suppress(OSError):
        while True:
            if (query := listener.recv(_LARGEST_DATAGRAM)).startswith(_QUERY):
                for port in OUTLET_PORTS:
                    with suppress(OSError):
                        sender.sendto(query, (LOOPBACK, port))
