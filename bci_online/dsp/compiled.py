"""Compiles a per-sample recursion with numba when it is first needed."""

from collections.abc import Callable
from functools import cache
from typing import Any


@cache
def compiled(recursion: Callable[..., None]) -> Callable[..., Any]:
    """Return the function as machine code. It is not cached on disk: installs may be read-only."""
    try:
        import numba
    except ImportError:  # It has no wheel for some computers; plain Python is slow but will do.
        return recursion
    return numba.njit(recursion, nogil=True, error_model="numpy")
