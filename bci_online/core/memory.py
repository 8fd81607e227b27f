"""Hands freed memory back to the system after a burst; glibc would keep it for good."""

import ctypes
import sys


def release_free_memory() -> None:
    """Call it rarely: the next score pays for fresh pages."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
