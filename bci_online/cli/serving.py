"""What the commands that start a server share."""

import os
import sys
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bci_online.analysis.evaluation import metrics
from bci_online.builder.checks import checked
from bci_online.builder.options import SessionOptions
from bci_online.cli.options import Outputs, ServerOptions, Signal
from bci_online.cli.output.erd_output import say_rewards
from bci_online.cli.output.printing import note, say, say_calibration, say_trusted
from bci_online.cli.output.terminal import Terminal
from bci_online.core.errors import BciError
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.plurals import count
from bci_online.core.wire import counting
from bci_online.server.server import Server
from bci_online.server.session.finalise import Results
from bci_online.server.stages import Started
from bci_online.server.stop_signals import stop_on_signals
from bci_online.server.transport.broadcast import Broadcast
from bci_online.sources.lsl_config import configure
from bci_online.storage.manifest import END_MODEL, REPORT, read_manifest


@contextmanager
def serving(outputs: Outputs, **settings: Any) -> Iterator[Server]:
    configure(outputs.network)
    with Server(outputs.settings(**settings), stop_on_signals(), [Terminal()]) as server:
        note(f"Scores on {server.endpoints.pub}, commands on {server.endpoints.control}")
        if server.endpoints.console:
            note(f"Console: {server.endpoints.console}")
        yield server


def open_browser(server: Server, outputs: Outputs, page: str = "/") -> None:
    # Without a display Python would start a text browser in this very terminal.
    displays = ("DISPLAY", "WAYLAND_DISPLAY")
    has_display = sys.platform in ("win32", "darwin") or any(map(os.environ.get, displays))
    if server.endpoints.console and has_display and not outputs.no_browser:
        threading.Thread(
            target=webbrowser.open, args=[server.endpoints.page(page)], daemon=True
        ).start()


def new_session(live: ServerOptions, signal: Signal, /, **fields: Any) -> Callable[[Server], None]:
    """Check the options now, and return what sets the session up on a server."""
    options = SessionOptions(
        participant=live.participant,
        protocol=load_protocol(live.protocol) if live.protocol else None,
        language=live.language,
        seed=live.seed,
        n_trials=live.trials,
        **fields,
    )
    checked(options, source := live.source(signal))
    return lambda server: server.set_up(source, options)


def serve_session(
    set_up: Callable[[Server], None],
    live: ServerOptions,
    outputs: Outputs,
    *,
    armed: bool = False,
    keep: Callable[[Results], None] = lambda _: None,
) -> Results | None:
    """Run one session to its end, and print how it went. `keep` comes before any error."""
    with serving(outputs, stream_timeout=live.timeout) as server:
        set_up(server)
        if armed:
            server.controller.require_actions().arm("--arm")
        open_browser(server, outputs)
        if not live.wait:
            server.controller.start()
        server.serve()
    if not isinstance(stage := server.controller.stage, Started):
        return None
    results = stage.results
    if results.model and stage.prepared.manifest.mode == "calibration":
        say_calibration(results.model.calibration)
    elif results.model:
        _say_accuracy(server.controller.broadcast, list(results.model.task.classes))
    if rewards := server.controller.state().erd:
        say_rewards(rewards)
    _say_targets(server.controller.broadcast)
    say(f"Session: {results.folder}")
    say_report(results)
    keep(results)
    if results.error:
        raise BciError(results.error)
    return results


def say_recovered(results: Results) -> None:
    if results.model and read_manifest(results.folder).mode == "calibration":
        say_calibration(results.model.calibration)
    say(f"Finished: {results.folder}")
    say_report(results)
    say_recovered_model(results)
    if results.error:
        raise BciError(results.error)


def say_recovered_model(results: Results) -> None:
    """A session does not store its -o: a folder from elsewhere must not name a file to write."""
    if not results.is_saved:
        return
    say(f"Model: {results.folder / END_MODEL}")
    manifest = read_manifest(results.folder)
    if manifest.mode == "calibration" and not manifest.position:
        note("If it was begun with -o, that file is not written; copy this model there.")


def say_report(results: Results) -> None:
    if results.report == "ready":
        say(f"Report: {results.folder / REPORT}")
    else:
        note(f'The report is not written yet; get it with: bci-online report "{results.folder}"')


def _say_accuracy(sent: Broadcast, classes: list[str]) -> None:
    if counted := counting.counted(sent.scores, sent.rejected):
        matrix = metrics.confusion_of(counted, classes)
        say(
            f"Accuracy: {metrics.accuracy(matrix):.1%} of {count(len(counted), 'trial')} "
            f"(chance limit {metrics.chance_limit_for([own.label for own in counted]):.1%})"
        )
        say_trusted(counted)
    if left_out := counting.left_out_words(sent.scores, sent.rejected):
        say(f"Left out: {left_out}")


def _say_targets(sent: Broadcast) -> None:
    if sent.outcomes:
        fair = counting.counted(sent.outcomes, sent.rejected)
        hits = f"Targets: {sum(own.result == 'hit' for own in fair)} of {len(fair)} hit"
        left_out = counting.left_out_words(sent.outcomes, sent.rejected)
        say(f"{hits}; left out: {left_out}" if left_out else hits)
