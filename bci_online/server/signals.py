"""Turns Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)]


def stop_on_signals(stop: threading.Event | None = None) -> threading.Event:
    """Return an event that the first signal sets; a second Ctrl-C interrupts as usual."""
    event = stop or threading.Event()

    def request_stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # The interrupted code may hold the event's lock, so another thread has to set it.
        threading.Thread(target=event.set).start()

    for number in _SIGNALS:
        signal.signal(number, request_stop)
    return event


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
