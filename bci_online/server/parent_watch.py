"""Notices when the program that launched the server has ended."""

import ctypes
import os
import sys
import threading
import time
from collections.abc import Callable

from bci_online.core.errors import OptionError

LOOK_SECONDS = 0.2
_SYNCHRONIZE, _WAIT_TIMEOUT = 0x100000, 0x102


def when_process_ends(pid: int, then: Callable[[], None]) -> None:
    """Call `then` on another thread."""
    is_alive = _probe(pid)
    if not is_alive():
        raise OptionError(f"--parent is {pid}, but no such process runs; give your app's own id.")

    def watch() -> None:
        while is_alive():
            time.sleep(LOOK_SECONDS)
        then()

    threading.Thread(target=watch, name="parent watch", daemon=True).start()


if sys.platform == "win32":

    def _probe(pid: int) -> Callable[[], bool]:
        kernel = ctypes.WinDLL("kernel32")
        kernel.OpenProcess.restype = ctypes.c_void_p
        handle = ctypes.c_void_p(kernel.OpenProcess(_SYNCHRONIZE, False, pid))
        return lambda: kernel.WaitForSingleObject(handle, 0) == _WAIT_TIMEOUT

else:

    def _probe(pid: int) -> Callable[[], bool]:
        # A process that has ended keeps its id until it is reaped, but loses its children at once.
        if os.getppid() == pid:
            return lambda: os.getppid() == pid
        return lambda: _exists(pid)

    def _exists(pid: int) -> bool:
        try:
            os.kill(pid, 0)
        except (ProcessLookupError, OverflowError):
            return False
        except PermissionError:
            pass
        return True
