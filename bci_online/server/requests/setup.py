"""The commands that choose a source or prepare a session. Their replies come later."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any

from msgspec.structs import replace

from bci_online.analysis.study.history import open_study
from bci_online.builder.checks import checked
from bci_online.builder.enrolment import enrolled
from bci_online.builder.prepare import Prepared, prepare
from bci_online.builder.resume import resumed_source
from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Layout
from bci_online.core.wire import commands
from bci_online.core.wire.commands import Reply
from bci_online.core.wire.study_commands import Recover
from bci_online.engine.model import Model
from bci_online.server.controller import Controller
from bci_online.server.loop import Loop
from bci_online.server.requests import console_plans
from bci_online.server.requests.sources import source_for
from bci_online.server.session.finalise import Results
from bci_online.server.session.recovery import recover
from bci_online.sources.connection import Connection
from bci_online.sources.feed import require_same_layout
from bci_online.storage.manifest import SourceOptions

Answer = Callable[[Callable[[], Reply | None]], None]


def later(
    loop: Loop, work: Callable[[], Any], then: Callable[[Future[Any]], Reply | None], answer: Answer
) -> None:
    """Do `work` in the background, and answer with what `then` makes of it on the loop."""
    loop.in_background(work, lambda outcome: answer(lambda: then(outcome)))


@contextmanager
def _released_on_error(resumed: Prepared | None) -> Iterator[None]:
    try:
        yield
    except Exception:
        if resumed:
            resumed.release()
        raise


class SetUpCommands:
    def __init__(self, controller: Controller, stop: threading.Event) -> None:
        self._controller, self._stop = controller, stop

    def connect(self, command: commands.Connect, answer: Answer) -> None:
        self._require_free()
        self._connect(source_for(command, self._controller.settings), answer, command.timeout)

    def recover(self, command: Recover, answer: Answer) -> None:
        self._require_free()
        study = self._controller.settings.out

        def reconnect(found: Future[Prepared | Results]) -> Reply | None:
            if isinstance(recovered := found.result(), Results):
                return {"finished": True, "problem": recovered.error}
            with _released_on_error(recovered):
                self._require_free()
                recovered.paused = True
                self._connect(
                    resumed_source(recovered), answer, commands.CONNECT_SECONDS, recovered
                )
            return None

        later(
            self._controller.loop,
            lambda: recover(open_study(study).path_of(command.session), finish=command.finish),
            reconnect,
            answer,
        )

    def _connect(
        self,
        options: SourceOptions,
        answer: Answer,
        timeout: float,
        resumed: Prepared | None = None,
    ) -> None:
        controller = self._controller
        old = controller.connect()

        def open_source() -> Connection:
            if old:
                old.close()
            post = controller.loop.post
            return Connection(options, controller, post, timeout, self._stop, check)

        def check(layout: Layout) -> None:
            if resumed:
                require_same_layout(resumed.manifest.layout, layout)

        def attach(opened: Future[Connection]) -> Reply:
            with _released_on_error(resumed):
                controller.attach(opened)
                if resumed:
                    controller.arm(resumed)
            if resumed:
                controller.start()
            return {}

        later(self._controller.loop, open_source, attach, answer)

    def arm(self, command: console_plans.SessionCommand, answer: Answer) -> None:
        self._require_free()
        controller, connection = self._controller, self._controller.source.connection

        def arm(prepared: Future[Prepared]) -> Reply:
            self._require_free()
            if controller.source.connection is not connection:
                raise OptionError("the stream was changed meanwhile; try again.")
            controller.arm(prepared.result())
            if isinstance(command, commands.PrepareSession) and not command.wait:
                controller.start()
            warnings = prepared.result().plan_warnings
            return {"warnings": warnings} if warnings else {}

        def prepare_session() -> Prepared:
            # The manifest names the marker stream, since its id would not find it after a crash.
            source = connection.options
            source = replace(source, markers=source.markers and connection.cue_source)
            options = checked(console_plans.options_for(command, controller.settings), source)
            return prepare(enrolled(options, controller.settings.out), source, connection.layout)

        later(self._controller.loop, prepare_session, arm, answer)

    def refit(self, command: commands.Refit, answer: Answer) -> None:
        self._require_free()

        def reply(fitted: Future[Model]) -> Reply:
            fitted.result()
            return {}

        self._controller.refit(command, lambda fitted: answer(lambda: reply(fitted)))

    def require_guided(self) -> None:
        if not self._controller.settings.guided:
            raise OptionError(
                "this server runs one session; start plain bci-online to choose here.",
                code="single-session",
            )

    def _require_free(self) -> None:
        self.require_guided()
        self._controller.require_free()
