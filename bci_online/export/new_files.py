"""Lets a library write its files aside, and moves them into place once all are complete."""

import re
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from shutil import rmtree

from filelock import FileLock

from bci_online.core.errors import FileError
from bci_online.core.files.atomic_write import move_into_place

_DRAFT = re.compile(r"\.[0-9a-f]{8}\.part")


@contextmanager
def staged(folder: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield an empty folder, whose contents go into `folder` unless the block raises.

    A `folder` that is new appears only then, so an export that is killed leaves no part of it.
    """
    home = folder if folder.exists() else folder.parent
    draft = home / f".{uuid.uuid4().hex[:8]}.part"
    try:
        home.mkdir(parents=True, exist_ok=True)
        remove_abandoned_drafts(home)
        with _owning(draft):
            draft.mkdir()
            yield draft
            written = sorted(draft.iterdir())
            if not overwrite:
                refuse_existing(folder / path.name for path in written)
            if not folder.exists():
                move_into_place(draft, folder)
                return
            for path in written:
                move_into_place(path, folder / path.name)
    except OSError as error:
        raise FileError(
            f"cannot write in {folder} ({error.strerror or error}); "
            "choose a folder that is yours and has room."
        ) from None


def remove_abandoned_drafts(folder: Path) -> None:
    """Clear away what exports that were killed left in `folder`; a running one holds its lock."""
    for draft in folder.glob(".*.part"):
        if _DRAFT.fullmatch(draft.name) and draft.is_dir():
            with suppress(OSError), _owning(draft):
                pass


def refuse_existing(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists() or path.is_symlink():
            raise FileError(f"{path} exists; choose another name, or add --overwrite.")


@contextmanager
def _owning(draft: Path) -> Iterator[None]:
    """Lock a draft, and remove it at the end. Raises TimeoutError if another process has it."""
    lock = FileLock(draft.with_suffix(".lock"), timeout=0)
    with suppress(NotImplementedError):  # Some network drives have no locks.
        lock.acquire()
    try:
        yield
    finally:
        rmtree(draft, ignore_errors=True)
        lock.release()
        with suppress(OSError):
            Path(lock.lock_file).unlink()
