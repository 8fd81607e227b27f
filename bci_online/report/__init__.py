"""The report of sessions or of a study: a self-contained web page, and the trials as CSV."""

from collections.abc import Sequence
from pathlib import Path

from bci_online.analysis.study.selection import select, without_copies
from bci_online.core.errors import OptionError
from bci_online.core.files.atomic_write import replacing
from bci_online.report.page import page
from bci_online.report.session_facts import SessionFacts
from bci_online.report.study.study_page import study_page
from bci_online.report.study.study_results import StudyResults
from bci_online.report.trial_table import free_table_path, trial_table
from bci_online.storage import manifest as names

__all__ = ["write_report"]


def write_report(sessions: Sequence[Path], output: Path | None = None) -> tuple[Path, Path]:
    """Return the page and the CSV: `output` and one beside it, or those in the last folder.

    A folder of session folders gives the report of a study.
    """
    if not sessions:
        raise OptionError("a report needs a session; give at least one session folder.")
    if all((folder / names.MANIFEST).exists() for folder in sessions):
        read = [SessionFacts(folder) for folder in without_copies(sessions)]
        contents, (page_name, table_name) = (
            (page(read), trial_table(read)),
            (names.REPORT, names.TRIALS),
        )
    else:
        study = StudyResults(select(sessions))
        contents = study_page(study), trial_table(study.sessions)
        page_name, table_name = names.STUDY_REPORT, names.STUDY_TRIALS
    page_path = output or sessions[-1] / page_name
    wanted = f"{output.stem}.csv" if output else table_name
    paths = page_path, free_table_path(page_path.parent / wanted, page_path)
    for path, text in zip(paths, contents, strict=True):
        with replacing(path) as file:
            file.write(text.encode("utf-8", "replace"))
    return paths
