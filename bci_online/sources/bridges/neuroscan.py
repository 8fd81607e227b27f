"""A client of Neuroscan Acquire's TCP server, as used with NuAmps and SynAmps."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from urllib.parse import urlsplit

import numpy as np

from bci_online.core.errors import OptionError, StreamError
from bci_online.core.signal.channels import channel_kind
from bci_online.core.signal.recording import SignalInfo
from bci_online.formats.events.triggers import TriggerSteps
from bci_online.sources.bridges import acquire_protocol as acquire
from bci_online.sources.bridges.device import Block
from bci_online.sources.bridges.sample_clock import SampleClock

DEFAULT_PORT = 4000

_ANSWER_SECONDS = 3.0
_READ_SECONDS = 0.2
_READ_BYTES = 1 << 22
_STOP_SECONDS = 0.5
_ASK_AGAIN_SECONDS = 1.0


def parse_address(text: str) -> tuple[str, int]:
    """Read `HOST:PORT`, `[IPv6]:PORT`, or a host alone."""
    with suppress(ValueError):
        parts = urlsplit(f"//{text.strip()}")
        if parts.hostname and parts.netloc == text.strip() and parts.port != 0 and "@" not in text:
            return parts.hostname, parts.port or DEFAULT_PORT
    raise OptionError(
        f"'{text}' is not an address; write HOST:PORT, as in 127.0.0.1:{DEFAULT_PORT}."
    )


class AcquireDevice:
    """Acquire's EEG in microvolts, and markers from its trigger. `now` is the LSL clock.

    Acquire also sends control packets that mean nothing, so a stop counts only once the samples
    cease, and a goodbye only once the connection closes.
    """

    def __init__(self, address: str, name: str, now: Callable[[], float]) -> None:
        self._address = parse_address(address)
        self._source = f"Acquire at {address}"
        self._name = name
        self._now = now
        self._socket: socket.socket | None = None
        self._clock: SampleClock | None = None
        self._may_start = True
        self._told_stop_at: float | None = None
        self._asked_at = 0.0
        self.is_paused = False

    def open(self) -> SignalInfo:
        self._splitter = acquire.PacketSplitter()
        try:
            self._socket = socket.create_connection(self._address, _ANSWER_SECONDS)
        except (OSError, UnicodeError) as error:
            self._may_start = True
            raise self._unreachable(error) from None
        self._socket.settimeout(_READ_SECONDS)
        basic_info = self._ask(acquire.SEND_BASIC_INFO, acquire.BASIC_INFO)
        if basic_info is None:
            raise self._unreachable(f"no answer in {_ANSWER_SECONDS:g} s")
        self._info = acquire.parse_basic_info(basic_info)
        self._triggers = TriggerSteps(self._info.sfreq)
        edf_header = self._ask(acquire.SEND_EDF_HEADER, acquire.EDF_HEADER)
        names = self._names = acquire.parse_labels(edf_header or b"", self._info.n_eeg)
        # Only a server that is new to us is started; any other may have been stopped on purpose.
        if self._may_start and self._told_stop_at is None:
            self._send(acquire.START_ACQUISITION)
        self._may_start = False
        self._send(acquire.START_DATA)
        if self._clock is not None:
            self._clock.interrupt()
        return SignalInfo(self._name, self._info.sfreq, names, tuple(map(channel_kind, names)))

    def read(self) -> Block | None:
        pieces = []
        for packet in self._receive():
            if packet.kind == acquire.STOP_ACQUISITION:
                self._told_stop_at = self._told_stop_at or time.monotonic()
            elif packet.kind in acquire.SAMPLE_TYPES and packet.body:
                self._told_stop_at = None
                if self.is_paused:
                    self._resume()
                    return None
                pieces.append(acquire.parse_samples(packet, self._info))
        if not pieces:
            self._wait_for_operator()
            return None
        data, trigger = (np.concatenate(part, axis=-1) for part in zip(*pieces, strict=True))
        self._clock = self._clock or SampleClock(self._info.sfreq)
        stamps = self._clock.stamp(len(trigger), self._now())
        return Block(data, stamps, self._triggers.feed(trigger, stamps))

    def _wait_for_operator(self) -> None:
        now = time.monotonic()
        if self._told_stop_at is None or now - self._told_stop_at < _STOP_SECONDS:
            return
        self.is_paused = True
        # This asks for samples whenever there are some again; it starts no acquisition.
        if now - self._asked_at > _ASK_AGAIN_SECONDS:
            self._asked_at = now
            self._send(acquire.START_DATA)

    def _resume(self) -> None:
        """The operator may have loaded another setup, so no sample is passed on unchecked."""
        self.is_paused, self._triggers = False, TriggerSteps(self._info.sfreq)
        basic_info = self._ask(acquire.SEND_BASIC_INFO, acquire.BASIC_INFO)
        edf_header = self._ask(acquire.SEND_EDF_HEADER, acquire.EDF_HEADER)
        info = basic_info and acquire.parse_basic_info(basic_info)
        if (info, acquire.parse_labels(edf_header or b"", len(self._names))) != (
            self._info,
            self._names,
        ):
            raise StreamError(f"{self._source} was started with another setup.")
        self._send(acquire.START_DATA)
        if self._clock is not None:
            self._clock.interrupt()

    def close(self) -> None:
        if self._socket is None:
            return
        with self._socket, suppress(StreamError, OSError):
            self._send(acquire.STOP_DATA)
            self._send(acquire.CLOSING)
            # Closing with unread data resets the connection, which can discard the goodbye.
            self._socket.shutdown(socket.SHUT_WR)
            deadline = time.monotonic() + _READ_SECONDS
            while self._socket.recv(_READ_BYTES) and time.monotonic() < deadline:
                pass
        self._socket = None

    def _ask(self, question: acquire.Kind, answer: acquire.Kind) -> bytes | None:
        self._send(question)
        deadline = time.monotonic() + _ANSWER_SECONDS
        while time.monotonic() < deadline:
            for packet in self._receive():
                if packet.kind == answer:
                    return packet.body
        return None

    def _send(self, kind: acquire.Kind) -> None:
        try:
            self._connected().sendall(acquire.request(kind))
        except OSError as error:
            raise self._unreachable(error) from None

    def _receive(self) -> list[acquire.Packet]:
        try:
            received = self._connected().recv(_READ_BYTES)
        except TimeoutError:
            return self._splitter.feed(b"")
        except OSError as error:
            self._may_start = True
            raise self._unreachable(error) from None
        if not received:
            self._may_start = True
            raise self._unreachable("it closed the connection")
        return self._splitter.feed(received)

    def _connected(self) -> socket.socket:
        if self._socket is None:
            raise self._unreachable("not connected")
        return self._socket

    def _unreachable(self, cause: Exception | str) -> StreamError:
        return StreamError(
            f"{self._source} gives no data ({getattr(cause, 'strerror', None) or cause}); "
            "start its server, and check the address and the firewall."
        )
