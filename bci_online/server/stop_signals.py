"""Turns Ctrl-C, SIGTERM and a closed terminal into a request to stop."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_HANG_UP = getattr(signal, "SIGHUP", None)
_CTRL_CLOSE_EVENT = 2
WINDOWS_GRACE_SECONDS = 5.0
terminal_closed = threading.Event()
_console_handlers: list[object] = []
"""Windows calls these later, so they must stay alive."""


def stop_on_signals(stop: threading.Event | None = None) -> threading.Event:
    """Return an event that the first signal sets; a second Ctrl-C interrupts as usual."""
    event = stop or threading.Event()

    def request_stop(number: int, _: object) -> None:
        if number == _HANG_UP:
            threading.Thread(target=_hang_up, args=[event]).start()
            return
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # The interrupted code may hold the event's lock, so another thread has to set it.
        threading.Thread(target=event.set).start()

    for number in _SIGNALS:
        if number != _HANG_UP or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
            signal.signal(number, request_stop)
    if sys.platform == "win32":
        handler = ctypes.WINFUNCTYPE(ctypes.c_bool, ctypes.c_uint)(
            lambda kind: on_console_event(kind, event)
        )
        _console_handlers.append(handler)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    return event


def on_console_event(kind: int, stop: threading.Event) -> bool:
    """Windows ends the process once this returns from a close, a log-off or a shutdown."""
    if kind < _CTRL_CLOSE_EVENT:
        return False
    _hang_up(stop)
    time.sleep(WINDOWS_GRACE_SECONDS)
    return True


def _hang_up(stop: threading.Event) -> None:
    drop_closed_output()
    terminal_closed.set()
    stop.set()


def drop_closed_output() -> None:
    """Printing to a terminal or pipe that is gone would raise, perhaps before a model is saved."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"\n")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


@contextmanager
def signals_setting(stop: threading.Event) -> Iterator[None]:
    """Do so for a while, inside someone else's program. Only the main thread gets signals."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in _SIGNALS}
    stop_on_signals(stop)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
