"""What a device must offer to be bridged."""

from typing import NamedTuple, Protocol

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.recording import Marker, SignalInfo


class Block(NamedTuple):
    """New samples, (channels, samples) in microvolts, with stamps on the LSL clock."""

    data: FloatArray
    stamps: FloatArray
    markers: list[Marker]


class Device(Protocol):
    """`open` and `read` raise a BciError when the device is gone; it may then be opened again."""

    @property
    def is_paused(self) -> bool:
        """Whether its operator has stopped it, so that silence is no fault."""

    def open(self) -> SignalInfo:
        """Connect and start the data."""

    def read(self) -> Block | None:
        """Return what has come, or None after a short wait."""

    def close(self) -> None:
        """Stop the data and let go of the device; safe to call at any time."""
