"""The scoring thread's loop."""

import signal
import threading
import time

import pytest

from bci_online.server.loop import Loop
from tests.running import PATIENCE


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="this needs a POSIX timer")
def test_a_wait_ends_although_its_time_ran_out_inside_a_signals_handler():
    loop, rescued = Loop(), threading.Event()
    rescue = threading.Timer(PATIENCE, loop.post, [rescued.set])
    rescue.start()
    before = signal.signal(signal.SIGALRM, lambda *_: time.sleep(0.3))
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.1)
        loop.run_next(0.2)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
        rescue.cancel()
    assert not rescued.is_set()
