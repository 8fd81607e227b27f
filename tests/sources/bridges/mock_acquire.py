"""A mock of Acquire's TCP server on loopback, written from the protocol's description."""

import random
import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

SFREQ, BLOCK, RESOLUTION = 500, 10, 0.25


def packet(name, code, request, body=b""):
    return struct.pack(">4sHHI", name, code, request, len(body)) + body


def basic_info(n_eeg=2, sfreq=SFREQ, resolution=RESOLUTION):
    return packet(b"DATA", 1, 3, struct.pack("<6if", 28, n_eeg, 1, BLOCK, sfreq, 4, resolution))


def edf_header(labels=("C3", "C4")):
    fixed = b"0       Secret_Name".ljust(252) + str(len(labels)).encode().ljust(4)
    return packet(b"DATA", 1, 2, fixed + b"".join(label.encode().ljust(16) for label in labels))


def samples(first, dtype="<i4"):
    """C3 counts the samples and C4 is its negative; every 50th has trigger 7 under other bits."""
    number = np.arange(first, first + BLOCK)
    rows = np.column_stack([number, -number, 0x100 + 7 * (number % 50 == 25)])
    return packet(b"DATA", 2, 1 if dtype == "<i2" else 2, rows.astype(dtype).tobytes())


class MockAcquire:
    """Sends in real time and in random pieces, with control packets between the data."""

    def __init__(self):
        self.labels = ("C3", "C4")
        self.requests = []
        self.drop, self.mute, self._stop = threading.Event(), threading.Event(), threading.Event()
        self.stopped = threading.Event()
        """Set while the operator has stopped the acquisition."""
        self.stray = b""
        """Sent before each packet of samples."""
        self._rng = random.Random(0)
        self._next_sample = 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.05)
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._accept, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join(10)
        self._listener.close()

    def _accept(self):
        while not self._stop.is_set():
            with suppress(OSError), self._listener.accept()[0] as client:
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self.drop.clear()
                self.mute.clear()
                self._serve(client)

    def _serve(self, client):
        client.settimeout(0.005)
        due, was_stopped = None, False
        while not self._stop.is_set():
            with suppress(TimeoutError):
                if not (raw := client.recv(12)):
                    return
                self.requests.append(asked := struct.unpack(">4sHHI", raw)[1:3])
                self._send(
                    client, {(3, 5): basic_info(), (3, 1): edf_header(self.labels)}.get(asked)
                )
                due = time.monotonic() if asked == (3, 3) else None
            if self.drop.is_set():
                self._send(client, samples(self._next_sample)[:30])
                return
            if self.stopped.is_set():
                self._send(client, None if was_stopped else packet(b"CTRL", 2, 2))
                due, was_stopped = None, True
            while due and due < time.monotonic() and not self.mute.is_set():
                self._send(
                    client, self.stray + samples(self._next_sample) + packet(b"CTRL", 1, 1, b"4.3")
                )
                self._next_sample += BLOCK
                due += BLOCK / SFREQ

    def _send(self, client, content):
        while content:
            size = self._rng.randint(1, 60)
            client.sendall(content[:size])
            content = content[size:]
