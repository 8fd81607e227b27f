"""Finds and sums up the session folders of a study."""

import os
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

import msgspec

from bci_online.analysis.evaluation import metrics
from bci_online.core.errors import FileError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.plans.protocol import STUDY_FILE
from bci_online.storage import manifest as names
from bci_online.storage.folder_summary import SessionSummary, read_summary
from bci_online.storage.writer_lock import has_writer

CACHE = ".summaries.json"
FEWEST_FOR_A_CACHE = 50
_SESSION_NAME = re.compile(r"\d{8}-\d{6}_")
_SESSION_FILES = {names.MANIFEST, names.JOURNAL, names.MESSAGES}
_FIELDS = ",".join(SessionSummary.__struct_fields__)
_chance_limit = cache(metrics.chance_limit)
Files = dict[str, tuple[int, int]]
"""Each file's size, and time of change in nanoseconds."""


class _Cache(msgspec.Struct):
    """Only saves time: a summary is used while its folder's files are as they were."""

    fields: str = _FIELDS
    sessions: dict[str, tuple[Files, SessionSummary]] = {}


def scan(folder: Path) -> list[SessionSummary]:
    try:
        folders = sorted(e.name for e in os.scandir(folder) if e.is_dir() and e.name[0] != ".")
    except FileNotFoundError:
        return []
    except OSError as error:
        raise FileError(
            f"cannot read the study {folder} ({error.strerror}); give a folder of sessions."
        ) from None
    old, new = _read_cache(folder), _Cache()
    for name in folders:
        files = _files(folder / name)
        if _SESSION_NAME.match(name) or files.keys() & _SESSION_FILES:
            known = old.sessions.get(name)
            if not known or known[0] != files or known[1].problem:
                known = files, _with_statistics(read_summary(folder / name))
            new.sessions[name] = known
    if len(new.sessions) >= FEWEST_FOR_A_CACHE and new != old:
        with suppress(FileError, UnicodeError), replacing(folder / CACHE) as file:
            file.write(msgspec.json.encode(new))
    return [_if_running(folder / name, own) for name, (_, own) in new.sessions.items()]


def originals(sessions: Iterable[SessionSummary]) -> dict[str, SessionSummary]:
    """Return, by identity, the one among a session's copies that counts: the fullest."""

    def fullness(own: SessionSummary) -> tuple[object, ...]:
        ending = own.status == "running", own.status != "interrupted", bool(own.end_model)
        n_remarks = len(own.notes) + len(own.corrections) + len(own.assignments)
        by_name = own.id == own.recorded_as, -len(own.id)
        return not own.problem, own.n_trials, *ending, n_remarks, *by_name

    return {own.identity: own for own in sorted(sessions, key=fullness) if own.identity}


def change_mark(folder: Path) -> str:
    """Return a text that differs after any file of the study has come, gone or been annotated."""
    marks: list[object] = []
    with suppress(OSError):
        for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
            own = folder / entry.name
            protocols = () if _SESSION_NAME.match(entry.name) else sorted(own.glob("*.toml"))
            for path in (own, own / names.NOTES, *protocols):
                with suppress(OSError):
                    stat = path.stat()
                    marks += [(entry.name, stat.st_size, stat.st_mtime_ns)] * (entry.name != CACHE)
    return f"{zlib.crc32(ascii(marks).encode()):08x}"


def last_annotated(session: Path) -> int:
    """Return when, in nanoseconds, anything last changed that a finished session's report tells.

    Another session's correction can change whose model it used, and the study file its group.
    """
    study, times = session.resolve().parent, [0]
    own = session / names.JOURNAL, session / names.END_MODEL, study / STUDY_FILE
    for path in (*own, *study.glob(f"*/{names.NOTES}")):
        with suppress(OSError):
            times.append(path.stat().st_mtime_ns)
    return max(times)


def _files(folder: Path) -> Files:
    try:
        found = [(entry.name, entry.stat()) for entry in os.scandir(folder) if entry.name[0] != "."]
    except OSError:
        return {}
    return {name: (stat.st_size, stat.st_mtime_ns) for name, stat in found}


def _read_cache(folder: Path) -> _Cache:
    with suppress(OSError, msgspec.DecodeError, UnicodeError):
        cached = msgspec.json.decode((folder / CACHE).read_bytes(), type=_Cache)
        if cached.fields == _FIELDS:
            return cached
    return _Cache()


def _with_statistics(summary: SessionSummary) -> SessionSummary:
    if summary.accuracy is not None and summary.n_counted:
        low, high = metrics.wilson_interval(summary.accuracy, summary.n_counted)
        summary.interval = max(low, 0.0), min(high, 1.0)
        if summary.chance_limit is None and summary.chance:
            summary.chance_limit = _chance_limit(summary.n_counted, summary.chance)
    return summary


def _if_running(folder: Path, summary: SessionSummary) -> SessionSummary:
    if (summary.status == "interrupted" or summary.finishable) and has_writer(folder):
        summary.status, summary.resumable, summary.finishable = "running", False, False
    return summary
