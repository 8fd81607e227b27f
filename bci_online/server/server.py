"""Opens the endpoints, runs the loop until the work is done or stopped, and closes all."""

import gc
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from threadpoolctl import threadpool_limits

from bci_online.builder.checks import checked
from bci_online.builder.enrolment import enrolled
from bci_online.builder.options import SessionOptions
from bci_online.builder.prepare import Prepared, prepare
from bci_online.core.errors import FileError
from bci_online.core.signal.recording import Layout
from bci_online.outputs.output import Output
from bci_online.server import stages
from bci_online.server.controller import Controller
from bci_online.server.loop import Loop
from bci_online.server.requests.dispatch import Requests
from bci_online.server.requests.study import served_file
from bci_online.server.settings import Settings
from bci_online.server.stop_signals import drop_closed_output, terminal_closed
from bci_online.server.transport.endpoints import Endpoints
from bci_online.sources.connection import Connection
from bci_online.sources.feed import require_same_layout
from bci_online.storage.manifest import SourceOptions

# A signal does not wake a waiting queue on Windows.
LONGEST_WAIT_SECONDS = 0.2
# Windows counts this in whole milliseconds.
THREAD_SWITCH_SECONDS = 0.001 if sys.platform == "win32" else 0.0005


class Server:
    """A context manager; the thread that calls `serve` is the scoring thread."""

    def __init__(
        self, settings: Settings, stop: threading.Event, outputs: Sequence[Output] = ()
    ) -> None:
        _require_writable(settings.out)
        self._settings, self._stop = settings, stop
        self.controller = Controller(settings, Loop())
        requests = Requests(self.controller, stop)
        with ExitStack() as cleanup:
            cleanup.callback(self.controller.log.close)
            for output in outputs:
                cleanup.callback(output.close)
            self.endpoints = Endpoints(
                settings, requests.submit, self._report_file, cleanup, self.controller.cue_file
            )
            cleanup.callback(requests.close)
            cleanup.callback(self.controller.cue_stream.close)
            cleanup.callback(self._disconnect)
            cleanup.callback(self.controller.end_actions, "exit")
            self._cleanup = cleanup.pop_all()
        self.controller.broadcast.outputs = [*self.endpoints.outputs, *outputs]
        self.controller.control = self.endpoints.control

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def set_up(self, source: SourceOptions, options: SessionOptions) -> None:
        """Connect, and leave a new session waiting for its start."""
        options = enrolled(checked(options, source), self._settings.out)
        self._connect(source, lambda layout: prepare(options, source, layout))

    def set_up_resumed(self, source: SourceOptions, prepared: Prepared) -> None:
        def fit_to(layout: Layout) -> Prepared:
            require_same_layout(prepared.manifest.layout, layout)
            return prepared

        self._connect(source, fit_to)

    def serve(self) -> None:
        controller = self.controller
        with _tuned_for_latency():
            try:
                self._run_until(lambda: self._stop.is_set() or self._is_done())
                controller.end_actions("exit")
                controller.loop.run_queued()
            except BaseException:
                with suppress(Exception):  # The devices are stopped before what may fail again.
                    controller.end_actions("an error")
                logging.getLogger(__name__).exception("The server failed.")
                if controller.session:
                    controller.session.recorder.close()
                raise
            if self._stop.is_set():
                self._wind_up()

    def abandon(self) -> None:
        """Stop, from any thread, because whoever read our output is gone."""
        drop_closed_output()
        self._stop.set()

    def _wind_up(self) -> None:
        """Ctrl-C does not wait for the report. After a closed terminal nobody is waiting."""
        controller = self.controller
        controller.wants_report &= terminal_closed.is_set()
        if controller.session:
            controller.finish()
        self._run_until(lambda: not isinstance(controller.stage, stages.Fitting))
        if controller.wants_report:
            self._run_until(lambda: not self._is_writing_report())

    def _connect(self, source: SourceOptions, prepare_for: Callable[[Layout], Prepared]) -> None:
        controller, prepared = self.controller, list[Prepared]()
        controller.connect()
        controller.loop.in_background(
            lambda: Connection(
                source,
                controller,
                controller.loop.post,
                self._settings.stream_timeout,
                self._stop,
                lambda layout: prepared.append(prepare_for(layout)),
            ),
            controller.attach,
        )
        self._run_until(lambda: isinstance(controller.stage, stages.Ready), announce=False)
        controller.arm(prepared[0])

    def _run_until(self, done: Callable[[], bool], *, announce: bool = True) -> None:
        while not done():
            self.controller.loop.run_next(min(self.controller.tick(), LONGEST_WAIT_SECONDS))
        if announce:
            self.controller.tick()

    def _report_file(self, name: str) -> Path | None:
        of_the_study = served_file(self._settings.out, name) if self._settings.guided else None
        results = self.controller.results
        return of_the_study or (results.report_file(name) if results else None)

    def _is_done(self) -> bool:
        is_over = isinstance(self.controller.stage, stages.Ready | stages.Finished)
        return is_over and not self._is_writing_report() and not self._settings.guided

    def _is_writing_report(self) -> bool:
        return (results := self.controller.results) is not None and results.report == "writing"

    def _disconnect(self) -> None:
        if isinstance(stage := self.controller.stage, stages.Connected):
            stage.source.connection.close()
        if isinstance(stage, stages.Waiting | stages.Started):
            stage.prepared.release()


def _require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.resolve().parents) if os.path.exists(path))  # noqa: PTH110
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise FileError(f"session folders cannot be made in {folder}; choose another with --out.")


@contextmanager
def _tuned_for_latency() -> Iterator[None]:
    """Keep BLAS threads, long garbage collections and other threads out of a score's way."""
    switch_interval = sys.getswitchinterval()
    sys.setswitchinterval(THREAD_SWITCH_SECONDS)
    gc.freeze()
    try:
        with threadpool_limits(1):
            yield
    finally:
        gc.unfreeze()
        sys.setswitchinterval(switch_interval)
