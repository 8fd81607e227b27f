"""A serial port and the keyboard, behind one interface. Each failure is a StreamError."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Protocol

import serial

from bci_online.core.errors import OptionError, StreamError
from bci_online.core.plans.device_actions import DeviceAction

WRITE_SECONDS = 0.2


class Actuator(Protocol):
    def open(self) -> None:
        """Do nothing if it is open already."""

    def start(self, action: DeviceAction) -> None: ...

    def stop(self, action: DeviceAction) -> None: ...

    def beat(self, heartbeat: bytes) -> None:
        """Send these bytes, which may be none, and notice if the device has gone."""

    def close(self) -> None: ...


def actuator_for(action: DeviceAction) -> Actuator:
    return SerialPort(action.serial, action.baud) if action.serial else HeldKey(str(action.key))


class SerialPort:
    def __init__(self, name: str, baud: int) -> None:
        # Not serial_for_url: a port's name must not reach the network or write a file.
        self._port = serial.Serial(None, baud, timeout=0, write_timeout=WRITE_SECONDS)
        self._port.port, self._port.exclusive = name, True

    def open(self) -> None:
        if not self._port.is_open:
            with self._failing("cannot be opened"):
                self._port.open()

    def start(self, action: DeviceAction) -> None:
        self._write(bytes(action.start or ()))

    def stop(self, action: DeviceAction) -> None:
        self._write(bytes(action.stop or ()))

    def beat(self, heartbeat: bytes) -> None:
        with self._failing("has failed"):
            # A device whose replies nobody reads may block.
            self._port.read(self._port.in_waiting)
        self._write(heartbeat)

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()

    def _write(self, data: bytes) -> None:
        with self._failing("has failed"):
            self._port.write(data)

    @contextmanager
    def _failing(self, what: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Drivers raise OSError, ValueError and termios.error alike.
            with suppress(Exception):  # A start that is stuck in the queue must not arrive later.
                self._port.reset_output_buffer()
            number = getattr(error, "errno", None)
            why = os.strerror(number) if isinstance(number, int) else str(error)
            raise StreamError(f"the port {self._port.port} {what} ({why})") from None


class HeldKey:
    def __init__(self, name: str) -> None:
        self._name, self._is_down = name, False
        self._keyboard: Any = None
        self._key: Any = None

    def open(self) -> None:
        if self._keyboard:
            return
        try:
            from pynput import keyboard

            controller = keyboard.Controller()
        except Exception as error:
            if isinstance(error, ModuleNotFoundError):
                raise OptionError(
                    'keys need the package pynput; run: pip install "bci-online[keys]"'
                ) from None
            raise StreamError("the keyboard cannot be reached (there is no display)") from None
        if len(self._name) > 1:
            self._key = keyboard.Key.__members__.get(self._name.lower())
        elif sys.platform == "linux" and ord(self._name) < 256:
            # X marks a key that is sent as a character as synthetic, and games ignore those.
            self._key = keyboard.KeyCode.from_vk(ord(self._name))
        else:
            self._key = self._name
        if self._key is None:
            raise OptionError(
                f"there is no key '{self._name}'; give one character, or a name such as "
                "space, enter, left, up or f1."
            )
        self._keyboard = controller

    def start(self, action: DeviceAction) -> None:
        self._is_down = True
        self._touch(is_press=True)

    def stop(self, action: DeviceAction) -> None:
        if self._is_down:
            self._touch(is_press=False)
            self._is_down = False

    def beat(self, heartbeat: bytes) -> None:
        pass

    def close(self) -> None:
        self._keyboard = None

    def _touch(self, *, is_press: bool) -> None:
        try:
            self._keyboard.touch(self._key, is_press)
        except Exception as error:
            raise StreamError(f"the key {self._name} has failed ({error!r})") from None
