from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli.output.printing import say


def report(
    sessions: Annotated[list[Path], Argument(help="Session folders, or the folder of a study.")],
    output: Annotated[
        Path | None, Option("--output", "-o", help="Default: in the last folder given.")
    ] = None,
) -> None:
    """Write the report of sessions or a study as one HTML file, and the trials as CSV."""
    from bci_online.cli.files import require_replaceable
    from bci_online.report import write_report

    if output:
        require_replaceable(output, "web page", b"<!doctype html")
    page, table = write_report(sessions, output)
    say(f"Report: {page}")
    say(f"Trials: {table}")
