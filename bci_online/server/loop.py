"""The one thread that changes anything: other threads post functions to it."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

ResultT = TypeVar("ResultT")


class Loop:
    def __init__(self) -> None:
        # A SimpleQueue waits for ever if its timeout passes while a signal is being handled.
        self._inbox: queue.Queue[tuple[Callable[..., Any], tuple]] = queue.Queue()

    def post(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._inbox.put((function, arguments))

    def run_next(self, timeout: float) -> None:
        try:
            function, arguments = self._inbox.get(timeout=max(timeout, 0.0))
        except queue.Empty:
            return
        function(*arguments)

    def run_queued(self) -> None:
        """Run what has been posted so far, but not what comes meanwhile."""
        for _ in range(self._inbox.qsize()):
            self.run_next(0)

    def in_background(
        self, work: Callable[[], ResultT], then: Callable[[Future[ResultT]], None]
    ) -> None:
        """Do slow work on a new thread, and hand its result or error to `then` on this one."""

        def run() -> None:
            outcome: Future[ResultT] = Future()
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)
            self.post(then, outcome)

        threading.Thread(target=run, name="background", daemon=True).start()
