"""Keeps the program's log in the session folder, written away from the scoring thread."""

import logging
import queue
from contextlib import suppress
from logging.handlers import QueueHandler, QueueListener
from pathlib import Path

from bci_online.core.logs import FORMAT, PACKAGE_LOG

LOG = "session.log"


class _LogFile(logging.FileHandler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            super().emit(record)

    def handleError(self, record: logging.LogRecord) -> None:
        """The recorder reports a full disk; the log must not add a traceback to that."""


class SessionLog:
    """One at a time: opening the next closes the last."""

    def __init__(self) -> None:
        self._open: tuple[QueueHandler, QueueListener, _LogFile] | None = None

    def open(self, folder: Path) -> None:
        self.close()
        file = _LogFile(folder / LOG, encoding="utf-8", errors="backslashreplace", delay=True)
        file.setFormatter(logging.Formatter(FORMAT))
        records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
        self._open = handler, listener, _ = (
            QueueHandler(records),
            QueueListener(records, file),
            file,
        )
        if PACKAGE_LOG.level == logging.NOTSET and not PACKAGE_LOG.isEnabledFor(logging.INFO):
            PACKAGE_LOG.setLevel(logging.INFO)
        listener.start()
        PACKAGE_LOG.addHandler(handler)

    def close(self) -> None:
        if self._open:
            (handler, listener, file), self._open = self._open, None
            PACKAGE_LOG.removeHandler(handler)
            listener.stop()
            with suppress(OSError):
                file.close()
