"""Compiles a per-sample recursion when it is first needed, if the extra `numba` is installed."""

from collections.abc import Callable
from functools import cache
from typing import Any

Recursion = Callable[..., None]


@cache
def compiled(recursion: Recursion, otherwise: Recursion | None = None) -> Callable[..., Any]:
    """Return `recursion` as machine code; without numba, `otherwise` or else the function itself.

    It is not cached on disk: installs may be read-only.
    """
    try:
        import numba
    except ImportError:
        return otherwise or recursion
    return numba.njit(recursion, nogil=True, error_model="numpy")
