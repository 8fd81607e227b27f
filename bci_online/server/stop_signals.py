"""Turns Ctrl-C, SIGTERM and a closed terminal into a request to stop."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# Windows reports a closed terminal as SIGBREAK.
_NAMES = ("SIGINT", "SIGTERM", "SIGBREAK", "SIGHUP")
_SIGNALS = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
_HANG_UP = getattr(signal, "SIGHUP", None)
terminal_closed = threading.Event()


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
    return event


def _hang_up(stop: threading.Event) -> None:
    """Printing to a terminal that is gone would raise, perhaps before the model is saved."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"\n")
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    terminal_closed.set()
    stop.set()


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
