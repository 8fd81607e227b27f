"""Finds the sessions that a list of session folders and study folders stands for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bci_online.analysis.study.history import Participant, Study, open_study, start_order
from bci_online.analysis.study.scan import originals
from bci_online.core.errors import FileError
from bci_online.storage import manifest as names
from bci_online.storage.folder_summary import SessionSummary, read_summary


@dataclass(frozen=True)
class Selected:
    study: Study
    summary: SessionSummary
    was_named: bool
    """False if it came with its whole study."""

    @property
    def folder(self) -> Path:
        return self.study.folder / self.summary.id

    @property
    def person(self) -> Participant:
        return self.study.participant(self.summary.participant)


def select(paths: Sequence[Path]) -> list[Selected]:
    """Return each session once, oldest first, with what its own study knows of it."""
    opened, found = cache(open_study), dict[Path, Selected]()
    for given in paths:
        path = given.resolve()
        study: Study | None
        if (path / names.MANIFEST).exists():
            study = opened(path.parent)
            own = [s for s in (study.sessions | study.copies).values() if s.id == path.name]
        else:
            study = opened(path) if path.is_dir() else None
            own = list(study.sessions.values()) if study else []
        if not study or not own:
            raise FileError(
                f"{given} is not a session folder, and holds none; give a folder that run or "
                "calibrate made, or the one around them."
            )
        for summary in own:
            found[study.folder / summary.id] = Selected(study, summary, study.folder != path)
    counted = originals(own.summary for own in found.values())
    once = (s for s in found.values() if counted.get(s.summary.identity, s.summary) is s.summary)
    return sorted(once, key=lambda own: start_order(own.summary))


def without_copies(folders: Sequence[Path]) -> list[Path]:
    """Return these session folders in their order, with one of each session."""
    summaries = [read_summary(folder) for folder in folders]
    counted = originals(summaries)
    pairs = zip(folders, summaries, strict=True)
    return [folder for folder, own in pairs if counted.get(own.identity, own) is own]
