"""The errors a user can cause. Each message names the cause and the way out."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

ErrorCode = Literal[
    "bad-request",
    "unauthorised",
    "invalid-option",
    "not-offered",
    "no-source",
    "no-session",
    "busy",
    "single-session",
    "too-many",
    "stream",
    "data",
    "file",
    "failed",
    "stopped",
    "internal",
]
"""Why a request was refused. Apps rely on these, so none may change its meaning."""


class BciError(Exception):
    """Base of every error that is shown as one sentence, with no traceback.

    Parameters
    ----------
    *args : str
        The sentence, which names the cause and the way out.
    code : str, default None
        The kind of error for a program to act on, such as "file"; None keeps that of the class.

    Examples
    --------
    >>> try:
    ...     model = bci_online.load_model("absent.bci")
    ... except bci_online.BciError as error:
    ...     print(error.code, error)
    """

    code: ErrorCode = "failed"

    def __init__(self, *args: object, code: ErrorCode | None = None) -> None:
        super().__init__(*args)
        self.code = code or self.code


class FileError(BciError):
    """A file is missing, damaged, foreign or cannot be written."""

    code = "file"


class OptionError(BciError):
    """An option, parameter, protocol or command is not valid."""

    code = "invalid-option"


class DataError(BciError):
    """The EEG or its cues cannot serve for what was asked."""

    code = "data"


class StreamError(BciError):
    """A stream, device or socket is absent, ambiguous or unusable."""

    code = "stream"


_LIBLSL_REMEDIES = {
    "win32": "install Microsoft's Visual C++ Redistributable, or on ARM use a Python for x64",
    "darwin": "run 'brew install labstreaminglayer/tap/lsl'",
}


@contextmanager
def explaining_missing_liblsl() -> Iterator[None]:
    """pylsl loads the library as it is imported, and its wheels lack one for some computers."""
    try:
        yield
    except (RuntimeError, OSError) as error:
        modules = (
            frame.f_globals.get("__name__") for frame, _ in traceback.walk_tb(error.__traceback__)
        )
        if "pylsl" in sys.modules or "pylsl" not in modules:
            raise
        remedy = _LIBLSL_REMEDIES.get(
            sys.platform, "install liblsl from conda-forge or from its releases on GitHub"
        )
        raise StreamError(
            f"the LSL library liblsl cannot be loaded; {remedy}, and if it is still not found, "
            "set PYLSL_LIB to its file."
        ) from None
