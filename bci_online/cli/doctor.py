from typing import Annotated

from typer import Exit, Option

from bci_online.cli import options
from bci_online.cli.options import Signal
from bci_online.cli.printing import note, say, say_json


def doctor(
    stream: Annotated[str, Option(help="The EEG stream's name or id.")],
    signal: Signal,
    seconds: Annotated[float, Option(min=3, max=600, help="How long to listen.")] = 8.0,
    as_json: options.Json = False,
    network: options.Network = False,
) -> None:
    """Check a stream: rate, jitter, gaps, clock, unit, bad channels and line noise."""
    from bci_online.server.stop_signals import stop_on_signals
    from bci_online.server.stream_probe import examine
    from bci_online.sources.lsl_config import configure

    configure(network)
    note(f"Listening to '{stream}' for {seconds:g} s ...")
    findings = examine(signal.source(stream=stream), seconds, stop_on_signals())
    if as_json:
        say_json(findings)
    for finding in () if as_json else findings:
        say(f"{'ok  ' if finding.ok else 'FIX '} {finding.check:<11}{finding.found}")
        if finding.advice:
            say(f"{'':<16}{finding.advice}")
    if not all(finding.ok for finding in findings):
        raise Exit(1)
