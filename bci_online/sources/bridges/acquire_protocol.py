"""The packets of Neuroscan Acquire's TCP server; no I/O."""

import math
import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import StreamError
from bci_online.core.limits import MAX_DEVICE_PACKET_BYTES, check_signal_size
from bci_online.core.signal.channels import fill_names
from bci_online.formats.file_contents import header_text

Kind = tuple[bytes, int, int]
"""A packet's id, code and request."""

CLOSING: Kind = (b"CTRL", 1, 2)
DISCONNECTED: Kind = (b"CTRL", 1, 3)
START_ACQUISITION: Kind = (b"CTRL", 2, 1)
STOP_ACQUISITION: Kind = (b"CTRL", 2, 2)
SEND_EDF_HEADER: Kind = (b"CTRL", 3, 1)
START_DATA: Kind = (b"CTRL", 3, 3)
STOP_DATA: Kind = (b"CTRL", 3, 4)
SEND_BASIC_INFO: Kind = (b"CTRL", 3, 5)
EDF_HEADER: Kind = (b"DATA", 1, 2)
BASIC_INFO: Kind = (b"DATA", 1, 3)
SAMPLE_TYPES: dict[Kind, str] = {(b"DATA", 2, 1): "<i2", (b"DATA", 2, 2): "<i4"}


_HEADER = struct.Struct(">4sHHI")
_BASIC_INFO = struct.Struct("<6if")
_TRIGGER_BITS = 0xFF
_EDF_FIXED_BYTES, _EDF_LABEL_BYTES = 256, 16


class Packet(NamedTuple):
    kind: Kind
    body: bytes


@dataclass(frozen=True)
class BasicInfo:
    n_eeg: int
    n_event: int
    sfreq: float
    microvolts_per_count: float


def request(kind: Kind) -> bytes:
    return _HEADER.pack(*kind, 0)


class PacketSplitter:
    """Finds whole packets in bytes that arrive in any pieces."""

    def __init__(self) -> None:
        self._pending = bytearray()

    def feed(self, received: bytes) -> list[Packet]:
        self._pending += received
        packets: list[Packet] = []
        while len(self._pending) >= _HEADER.size:
            name, code, asked, size = _HEADER.unpack_from(self._pending)
            if name not in (b"CTRL", b"DATA", b"FILE") or size > MAX_DEVICE_PACKET_BYTES:
                # Hand over the good packets first; the next call fails on these same bytes.
                if packets:
                    break
                raise _foreign(f"a packet {name!r} of {size:,} bytes")
            end = _HEADER.size + size
            if len(self._pending) < end:
                break
            packets.append(Packet((name, code, asked), bytes(self._pending[_HEADER.size : end])))
            del self._pending[:end]
        return packets


def parse_basic_info(body: bytes) -> BasicInfo:
    if len(body) < _BASIC_INFO.size:
        raise _foreign(f"basic info of {len(body)} bytes")
    _, n_eeg, n_event, _, sfreq, _, resolution = _BASIC_INFO.unpack_from(body)
    if n_eeg < 1 or n_event < 0:
        raise _foreign(f"{n_eeg} EEG and {n_event} event channels")
    check_signal_size("Acquire", n_eeg + n_event, sfreq)
    if not 0 < resolution < math.inf:
        raise _foreign(f"a scale of {resolution:g} microvolts per count")
    return BasicInfo(n_eeg, n_event, float(sfreq), resolution)


def parse_labels(edf_header: bytes, n_eeg: int) -> tuple[str, ...]:
    """Take the channel names, and nothing else, from an EDF header."""
    count = header_text(edf_header[_EDF_FIXED_BYTES - 4 : _EDF_FIXED_BYTES])
    labels = edf_header[_EDF_FIXED_BYTES:][: n_eeg * _EDF_LABEL_BYTES]
    if not count.isdecimal() or int(count) < n_eeg or len(labels) < n_eeg * _EDF_LABEL_BYTES:
        return fill_names([""] * n_eeg)
    starts = range(0, len(labels), _EDF_LABEL_BYTES)
    texts = (header_text(labels[start : start + _EDF_LABEL_BYTES]) for start in starts)
    return fill_names(["".join(filter(str.isprintable, text)) for text in texts])


def parse_samples(packet: Packet, info: BasicInfo) -> tuple[FloatArray, FloatArray]:
    """Return the EEG as (channels, samples) in microvolts, and the trigger of each sample."""
    dtype, n_channels = np.dtype(SAMPLE_TYPES[packet.kind]), info.n_eeg + info.n_event
    if len(packet.body) % (n_channels * dtype.itemsize):
        raise _foreign(f"{len(packet.body)} bytes of samples for {n_channels} channels")
    counts = np.frombuffer(packet.body, dtype).reshape(-1, n_channels).T
    trigger = counts[info.n_eeg] & _TRIGGER_BITS if info.n_event else np.zeros(counts.shape[1])
    return counts[: info.n_eeg] * info.microvolts_per_count, trigger.astype(np.float64)


def _foreign(found: str) -> StreamError:
    return StreamError(
        f"the server sent {found}, which is not Acquire's protocol; "
        "check the address and the port of Acquire's server."
    )
