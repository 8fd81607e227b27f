"""Writes a file whole or not at all."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bci_online.core.errors import FileError

ATTEMPTS, PAUSE_SECONDS = 5, 0.1


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Yield a new file that takes the place of `path` only once all of it is on disk."""
    partial = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        move_into_place(partial, path)
    except OSError as error:
        raise FileError(
            f"cannot write {path} ({error.strerror}); choose a folder that exists and has room."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def move_into_place(partial: Path, path: Path) -> None:
    """Windows cannot replace a file that is open; a virus scanner lets go soon, Excel does not."""
    for _ in range(ATTEMPTS):
        with suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(PAUSE_SECONDS)
    raise FileError(f"cannot replace {path}; close the program that has it open, and try again.")
