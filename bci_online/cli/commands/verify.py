from pathlib import Path
from typing import Annotated

from typer import Argument

from bci_online.cli.output.printing import say
from bci_online.core.errors import DataError
from bci_online.core.plurals import count


def verify(session: Annotated[Path, Argument(help="A session folder.")]) -> None:
    """Recompute a session from its recording, and confirm each score and update."""
    from bci_online.analysis.evaluation import verification

    result = verification.verify(session)
    for difference in result.differences:
        say(difference)
    counts = ", ".join(f"{n} {topic}" for topic, n in result.confirmed.items())
    say(f"Confirmed: {counts or 'nothing, as the session has no trials'}")
    if result.n_unpublished:
        say(f"The session was cut off with {count(result.n_unpublished, 'result')} not stored.")
    if result.differences:
        raise DataError(
            f"{session} differs from its recording in {count(len(result.differences), 'result')}; "
            "check that its files are unchanged, and compare the versions in session.json."
        )
