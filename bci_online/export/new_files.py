"""Lets a library write its files aside, and moves them into place once all are complete."""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import rmtree

from bci_online.core.errors import FileError


@contextmanager
def staged(folder: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield an empty folder, whose contents go into `folder` unless the block raises."""
    draft = folder / f".{uuid.uuid4().hex[:8]}.part"
    try:
        draft.mkdir(parents=True)
        yield draft
        written = sorted(draft.iterdir())
        if not overwrite:
            refuse_existing(folder / path.name for path in written)
        for path in written:
            path.replace(folder / path.name)
    except OSError as error:
        raise FileError(
            f"cannot write in {folder} ({error.strerror or error}); "
            "choose a folder that is yours and has room."
        ) from None
    finally:
        rmtree(draft, ignore_errors=True)


def refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise FileError(f"{path} exists; choose another name, or add --overwrite.")
