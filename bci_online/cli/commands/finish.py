from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_online.cli.output.printing import note


def finish(session: Annotated[Path, Argument(help="An interrupted session's folder.")]) -> None:
    """Close an interrupted session as it is, with its model and its report."""
    from bci_online.cli.serving import say_recovered
    from bci_online.server.session.finalise import Results
    from bci_online.server.session.recovery import recover

    note("Reading the session so far ...")
    results = recover(session, finish=True)
    assert isinstance(results, Results)
    say_recovered(results)
