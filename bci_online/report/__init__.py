"""The report of one or more sessions: a self-contained web page, and the trials as CSV."""

from collections.abc import Sequence
from pathlib import Path

from bci_online.core.atomic_write import replacing
from bci_online.core.errors import OptionError
from bci_online.report.page import page
from bci_online.report.session_facts import Session
from bci_online.report.trial_table import free_table_path, trial_table
from bci_online.storage import manifest as names

__all__ = ["write_report"]


def write_report(sessions: Sequence[Path], output: Path | None = None) -> tuple[Path, Path]:
    """Return the page and the CSV: in the last session's folder, or `output` and one beside it."""
    if not sessions:
        raise OptionError("a report needs a session; give at least one session folder.")
    read = [Session(folder) for folder in sessions]
    page_path = output or read[-1].stored.folder / names.REPORT
    contents = page(read), trial_table(read)
    wanted = f"{output.stem}.csv" if output else names.TRIALS
    paths = page_path, free_table_path(page_path.parent / wanted, page_path)
    for path, text in zip(paths, contents, strict=True):
        with replacing(path) as file:
            file.write(text.encode("utf-8", "replace"))
    return paths
