"""The devices that the server can open by itself."""

from contextlib import suppress

import pylsl
from serial.tools.list_ports import comports

from bci_online.core.errors import StreamError
from bci_online.sources.bridges.brainflow_board import BrainFlowDevice, board_numbers
from bci_online.sources.bridges.device import Device
from bci_online.sources.bridges.neuroscan import AcquireDevice
from bci_online.storage.manifest import DeviceOptions


def device_for(options: DeviceOptions) -> Device:
    if options.board is None:
        return AcquireDevice(options.address, options.name, pylsl.local_clock)
    return BrainFlowDevice(
        options.board, options.connection, options.name, pylsl.local_clock, options.trigger
    )


def board_names() -> list[str]:
    """Empty if BrainFlow is not installed."""
    with suppress(StreamError):
        return sorted(name.replace("_", "-") for name in board_numbers())
    return []


def serial_ports() -> list[str]:
    return sorted(port.device for port in comports())
