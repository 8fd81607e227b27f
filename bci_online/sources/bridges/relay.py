"""Publishes a device on LSL, and brings it back when it drops out."""

import threading
import time
from collections.abc import Callable

import numpy as np
import pylsl

from bci_online.core.errors import BciError, StreamError
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.recording import SignalInfo
from bci_online.sources.bridges.device import Device
from bci_online.sources.outlets import eeg_outlet, linger, marker_outlet

SILENCE_SECONDS = 5.0
RETRY_SECONDS = 0.5
_PAUSED = "Stopped by its operator; waiting until the acquisition is started again."


def relay(device: Device, stop: threading.Event, report: Callable[[str], None]) -> None:
    """Publish until `stop` is set. Only the first connection must succeed."""
    opened = Relay(device)
    name = opened.info.name
    report(f"Publishing '{name}' and '{name}-markers': {_describe(opened.info)}.")
    try:
        opened.run(stop, report)
    finally:
        linger(opened.eeg, opened.markers)


class Relay:
    """The outlets stay open while the device is away, so consumers see a gap, not a new stream."""

    def __init__(self, device: Device) -> None:
        """Open the device; `run` must follow, and closes it."""
        self._device = device
        try:
            self.info = device.open()
            self.eeg = eeg_outlet(self.info)
            self.markers = marker_outlet(f"{self.info.name}-markers")
        except BaseException:
            device.close()
            raise

    def run(self, stop: threading.Event, report: Callable[[str], None]) -> None:
        try:
            while cause := _forward(self._device, self.eeg, self.markers, stop, report):
                report(f"Connection lost, trying again: {cause}")
                if _reopen(self._device, self.info, stop):
                    report("Connected again; the stamps show the gap.")
        finally:
            self._device.close()


def _forward(
    device: Device,
    eeg: pylsl.StreamOutlet,
    markers: pylsl.StreamOutlet,
    stop: threading.Event,
    report: Callable[[str], None],
) -> str | None:
    """Return why the device was lost, or None when asked to stop."""
    heard, was_paused = time.monotonic(), False
    while not stop.is_set():
        try:
            block = device.read()
        except BciError as error:
            return str(error)
        if device.is_paused != was_paused:
            was_paused = device.is_paused
            report(_PAUSED if was_paused else "Started again; the stamps show the gap.")
        if was_paused:
            heard = time.monotonic()
        elif block is not None:
            heard = time.monotonic()
            for marker in block.markers:
                markers.push_sample([marker.text], marker.time)
            eeg.push_chunk(np.ascontiguousarray(block.data.T), block.stamps.tolist())
        elif time.monotonic() - heard > SILENCE_SECONDS:
            return f"no samples came for {SILENCE_SECONDS:g} s; check that the device is running."
    return None


def _reopen(device: Device, published: SignalInfo, stop: threading.Event) -> bool:
    while True:
        device.close()
        if stop.wait(RETRY_SECONDS):
            return False
        try:
            info = device.open()
        except BciError:
            continue
        if info != published:
            raise StreamError(
                f"the device came back with {_describe(info)} instead of {_describe(published)}; "
                "restore its setup, or start the bridge again."
            )
        return True


def _describe(info: SignalInfo) -> str:
    return f"{len(info.channels)} channels ({shortlist(info.channels)}) at {info.sfreq:g} Hz"
