"""The commands that read or annotate the study. They use the disk, so they run off the loop."""

import itertools
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import msgspec
import pylsl

from bci_online.analysis.study.agenda import agenda
from bci_online.analysis.study.conditions import assign
from bci_online.analysis.study.history import Study
from bci_online.analysis.study.scan import change_mark, last_annotated
from bci_online.builder.study_steps import open_checked_study
from bci_online.core.errors import OptionError
from bci_online.core.wire import study_commands as commands
from bci_online.core.wire.commands import Reply
from bci_online.server.session.subcommands import run_subcommand, write_report
from bci_online.storage import manifest as names
from bci_online.storage.notes import add_note, correct_participant, read_notes

EXPORTS = "exports"
STUDY_REPORT_FILES = (names.STUDY_REPORT, names.STUDY_TRIALS)
SERVED = "study/"


def carry_out(command: commands.StudyRequest, folder: Path) -> Reply:
    mark = change_mark(folder)
    if isinstance(command, commands.GetStudy) and command.unless == mark:
        return {"study": None}
    study = open_checked_study(folder)
    match command:
        case commands.GetStudy():
            return {"study": study.overview() | {"folder": str(folder.resolve()), "mark": mark}}
        case commands.GetAgenda():
            return {"agenda": agenda(study, command.participant) if study.plan else None}
        case commands.AddNote(session=str(session)):
            add_note(study.path_of(session), command.text)
        case commands.Correct():
            correct_participant(study.path_of(command.session), command.participant, command.reason)
        case commands.Assign():
            assign(study, command.participant, command.group, command.partner)
        case commands.WriteReport():
            return {"addresses": [f"/{SERVED}{name}" for name in _report(study, command.session)]}
        case commands.Export():
            return _export(study, command)
    return {}


def timed_notes(session: Path) -> Reply:
    """Give each note a `t` on the LSL clock, by which a page sorts it among the messages."""
    offset = pylsl.local_clock() - datetime.now().timestamp()
    notes = [
        msgspec.structs.asdict(note) | {"t": datetime.fromisoformat(note.time).timestamp() + offset}
        for note in read_notes(session).notes
    ]
    return {"notes": notes}


def served_file(folder: Path, address: str) -> Path | None:
    """Find a report by its address. Only a name that the folder lists becomes a path."""
    if not address.startswith(SERVED):
        return None
    session, _, name = address.removeprefix(SERVED).rpartition("/")
    if not session:
        return folder / name if name in STUDY_REPORT_FILES else None
    with suppress(OSError):
        for path in folder.iterdir():
            if path.name == session and name in (names.REPORT, names.TRIALS):
                return path / name
    return None


def _report(study: Study, session: str | None) -> list[str]:
    """A session's report is written again if it may have been overtaken."""
    if session is None:
        run_subcommand("report", study.folder.resolve())
        return list(STUDY_REPORT_FILES)
    folder = study.path_of(session)
    report = folder / names.REPORT
    if not report.exists() or last_annotated(folder) > report.stat().st_mtime_ns:
        write_report(folder)
    return [f"{session}/{name}" for name in (names.REPORT, names.TRIALS)]


def _export(study: Study, command: commands.Export) -> Reply:
    """Each export gets a new name, so none is ever overwritten."""
    source = study.path_of(command.session) if command.session else study.folder
    if command.session is None and command.format != "bids":
        raise OptionError("a whole study is exported as BIDS; name a session for one file.")
    target = _unused(study.folder.resolve() / EXPORTS, command.session or "study", command.format)
    file = target / f"{source.name}.{command.format}"
    output = ("--bids", str(target)) if command.format == "bids" else ("-o", str(file))
    try:
        warnings = run_subcommand("export", source.resolve(), *output)
    finally:
        with suppress(OSError):  # Only an empty folder goes.
            target.rmdir()
    return {"path": str(target), "warnings": warnings}


def _unused(parent: Path, stem: str, kind: str) -> Path:
    """Claim a folder, since several formats are more than one file."""
    for number in itertools.count(1):
        path = parent / (f"{stem}-{kind}" + f"-{number}" * (number > 1))
        try:
            path.mkdir(parents=True)
        except OSError as error:
            if not path.exists():
                raise OptionError(
                    f"cannot make {path} ({error.strerror}); check its rights."
                ) from None
        else:
            break
    return path
