"""A session folder has one writer. The system holds its lock, which so ends with its process."""

import logging
import time
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from bci_online.core.errors import FileError
from bci_online.storage import manifest as names

# Whoever lists the sessions holds a free lock for an instant.
LISTER_SECONDS, WRITER_SECONDS, POLL_SECONDS = 0.1, 1.0, 0.01
GROWTH_SECONDS, N_LOOKS, RECENT_SECONDS = 0.5, 10, 10.0
_log = logging.getLogger(__name__)


class WriterLock:
    """Held from its making until `release`, which any thread may call, also twice."""

    def __init__(self, folder: Path) -> None:
        path = folder / names.WRITER_LOCK
        refusal = FileError(f"the session {folder} is still being recorded; stop it first.")
        if not path.exists() and _is_growing(folder):
            raise refusal
        self._lock = FileLock(path, thread_local=False)
        try:
            self._lock.acquire(WRITER_SECONDS, POLL_SECONDS)
        except Timeout:
            raise refusal from None
        except (OSError, NotImplementedError) as error:  # Some network drives have no locks.
            _log.warning("%s cannot be locked: %s", folder, error)
            with suppress(OSError):
                path.unlink()

    def release(self) -> None:
        self._lock.release(force=True)

    def __enter__(self) -> "WriterLock":
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def has_writer(folder: Path) -> bool:
    path = folder / names.WRITER_LOCK
    if not path.exists():
        return _is_growing(folder)
    try:
        with FileLock(path).acquire(LISTER_SECONDS, POLL_SECONDS):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return _is_growing(folder)


def _is_growing(folder: Path) -> bool:
    """All that shows a writer without a lock, such as an earlier version of this program."""
    recording = folder / names.RECORDING
    with suppress(OSError):
        before = recording.stat()
        for _ in range(N_LOOKS if abs(time.time() - before.st_mtime) < RECENT_SECONDS else 0):
            time.sleep(GROWTH_SECONDS / N_LOOKS)
            if recording.stat().st_size != before.st_size:
                return True
    return False
