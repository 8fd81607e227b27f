from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli.printing import say


def report(
    sessions: Annotated[list[Path], Argument(help="Session folders of one participant.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Default: report.html in the last session.")
    ] = None,
) -> None:
    """Write a session's report as one HTML file, and its trials as CSV."""
    from bci_online.cli.files import require_replaceable
    from bci_online.report import write_report

    if output:
        require_replaceable(output, "web page", b"<!doctype html")
    page, table = write_report(sessions, output)
    say(f"Report: {page}")
    say(f"Trials: {table}")
