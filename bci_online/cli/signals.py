"""Turns Ctrl-C and SIGTERM into a request to stop."""

import signal
import threading


def stop_on_signals() -> threading.Event:
    """Return an event that the first signal sets; a second Ctrl-C interrupts as usual."""
    stop = threading.Event()

    def request_stop(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), request_stop)
    return stop
