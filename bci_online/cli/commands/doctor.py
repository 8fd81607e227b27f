from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from bci_online.cli import options
from bci_online.cli.options import Signal
from bci_online.cli.output.printing import note, say, say_json

if TYPE_CHECKING:
    from bci_online.analysis.signal.stream_diagnosis import Finding


def doctor(
    signal: Signal,
    stream: Annotated[
        str | None, Option(help="The EEG stream's name or id. Default: check this computer.")
    ] = None,
    seconds: Annotated[float, Option(min=3, max=600, help="How long to listen.")] = 8.0,
    out: Annotated[Path, Option(metavar="DIR", help="Where sessions will go.")] = Path("sessions"),
    as_json: options.Json = False,
    network: options.Network = False,
) -> None:
    """Check this computer, or a stream: rate, jitter, gaps, clock, unit, channels and hum."""
    if stream is None:
        from bci_online.server.doctor.computer import check_computer

        note("Checking this computer ...")
        _show(check_computer(out, network), as_json)
        return
    from bci_online.server.doctor.stream import examine
    from bci_online.server.stop_signals import stop_on_signals
    from bci_online.sources.lsl_config import configure

    configure(network)
    note(f"Listening to '{stream}' for {seconds:g} s ...")
    _show(examine(signal.source(stream=stream), seconds, stop_on_signals()), as_json)


def _show(coming: "Iterable[Finding]", as_json: bool) -> None:
    findings = []
    for finding in coming:
        findings.append(finding)
        if not as_json:
            say(f"{'ok  ' if finding.ok else 'FIX '} {finding.check:<11}{finding.found}")
        if finding.advice and not as_json:
            say(f"{'':<16}{finding.advice}")
    if as_json:
        say_json(findings)
    if not all(finding.ok for finding in findings):
        raise Exit(1)
