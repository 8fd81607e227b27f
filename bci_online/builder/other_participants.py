"""A first model for a new participant, from the sessions of the study's other participants."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bci_online.analysis.calibration.pooling import calibrate_on_others
from bci_online.analysis.study.history import open_study
from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Recording
from bci_online.engine.model import Model, Task
from bci_online.storage.folder_summary import SessionSummary
from bci_online.storage.manifest import SourceOptions, read_manifest
from bci_online.storage.read_session import read_session_recording


class _Sessions(Sequence[Recording]):
    """Read one at a time, since a whole study does not fit in memory."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders

    def __len__(self) -> int:
        return len(self._folders)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Sessions(self._folders[index])
        return read_session_recording(self._folders[index])


def model_from_others(study: Path, participant: str, task: Task, source: SourceOptions) -> Model:
    folders = _longest_sessions(study, participant, task, source)
    if not folders:
        raise OptionError(
            f"no other participant has a finished session with the classes "
            f"{', '.join(task.classes)}; start with no calibration instead."
        )
    return calibrate_on_others(_Sessions(folders), window=task.window, channels=task.channels)


def _longest_sessions(
    folder: Path, participant: str, task: Task, source: SourceOptions
) -> list[Path]:
    """One of each person, so that nobody outweighs the rest. A rehearsal teaches no real run."""
    study = open_study(folder)

    def fits(session: SessionSummary) -> bool:
        return (
            bool(session.accuracy and session.end_model)
            and set(session.classes) == task.classes.keys()
            and read_manifest(folder / session.id).source.is_simulated == source.is_simulated
        )

    others = (p for p in study.participants if p.code and p != study.participant(participant))
    usable = [own for p in others if (own := [*filter(fits, study.sessions_of(p.code))])]
    return [folder / max(own, key=lambda session: session.n_counted).id for own in usable]
