"""Exports sessions as a BIDS data set: a `ses` for each day, and a `run` for each session.

MNE-BIDS's writer is not used, as it rounds EEG with a large offset by more than 0.01 µV.
"""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from bci_online.analysis.study.selection import Selected, select
from bci_online.core.errors import BciError, DataError, FileError
from bci_online.core.plans.study_conditions import participant_key
from bci_online.export import bids_sidecars as sidecars
from bci_online.export.bids_sidecars import Row, write_json, write_table
from bci_online.export.file_writers import write_brainvision
from bci_online.export.new_files import remove_abandoned_drafts, staged
from bci_online.export.session_contents import session_contents
from bci_online.storage.read_session import StoredSession

BIDS_VERSION = "1.9.0"
LONGEST_LABEL = 30
README = """\
Motor-imagery EEG, recorded and exported with bci-online.

The samples are as the amplifier sent them: no filter, no new reference, no repair. Where some are
missing, the rest lie end to end, and events.tsv has a BAD_gap. A cue has its class's name as
trial_type, and its row holds the decoder's online score. Each ses is a day of the study,
or an extra visit on which no step of its plan was run.
scans.tsv names the session folder behind each run, and says whether its feedback was sham.
"""


def export_bids(paths: Sequence[Path], root: Path, warn: Callable[[str], None]) -> int:
    """Return how many sessions were written. A study's unusable ones are only warned of."""
    remove_abandoned_drafts(root)
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise FileError(f"{root} exists and is not empty; name a new folder for the data set.")
    sessions = select(paths)
    with staged(root) as draft:
        dataset = _Dataset(draft, _labels([own.summary.participant for own in sessions]))
        for session in sessions:
            try:
                warnings = dataset.add(session)
            except BciError as error:
                if session.was_named:
                    raise
                warnings = [f"left out: {error}"]
            for sentence in warnings:
                warn(f"{session.summary.id}: {sentence}")
        if not dataset.scans:
            raise DataError("none of the sessions can be exported; give one that holds EEG.")
        dataset.finish(sessions[0].study.name)
    return sum(map(len, dataset.scans.values()))


class _Dataset:
    def __init__(self, root: Path, labels: dict[str, str]) -> None:
        self._root, self._labels = root, labels
        self._people: dict[str, Row] = {}
        self._runs = Counter[str]()
        self.scans: dict[tuple[str, str], list[Row]] = defaultdict(list)

    def add(self, session: Selected) -> list[str]:
        summary = session.summary
        if summary.problem:
            raise FileError(summary.problem)
        stored = StoredSession(session.folder)
        contents = sidecars.with_safe_channel_names(session_contents(stored, stored.recording()))
        subject = f"sub-{self._labels[participant_key(summary.participant)]}"
        day = f"ses-{summary.day:02}" if summary.day else f"ses-extra{summary.extra_visit:02}"
        task = f"{subject}_{day}_task-{summary.mode}"
        self._runs[task] += 1
        stem = self._root / subject / day / "eeg" / f"{task}_run-{self._runs[task]:02}"
        stem.parent.mkdir(parents=True, exist_ok=True)
        eeg = Path(f"{stem}_eeg.vhdr")
        lost = write_brainvision(eeg, contents)
        sidecars.write_run(stem, stored.manifest, contents)
        self.scans[subject, day].append(
            {
                "filename": f"eeg/{eeg.name}",
                "acq_time": summary.started,
                "source": summary.id,
                "status": summary.status,
                "protocol": summary.protocol,
                "decoder": None if summary.mode == "baseline" else summary.decoder,
                "model": summary.model_origin,
                "sham": summary.sham,
            }
        )
        person = {"code": session.person.code, "group": session.person.group}
        self._people.setdefault(subject, {"participant_id": subject, **person})
        return [*contents.warnings, *lost]

    def finish(self, name: str) -> None:
        for (subject, day), rows in self.scans.items():
            path = self._root / subject / day / f"{subject}_{day}_scans.tsv"
            write_table(path, rows, sidecars.SCAN_COLUMNS)
        people = [self._people[subject] for subject in sorted(self._people)]
        write_table(self._root / "participants.tsv", people, sidecars.PARTICIPANT_COLUMNS)
        description = {
            "Name": name or "bci-online study",
            "BIDSVersion": BIDS_VERSION,
            "DatasetType": "raw",
            "GeneratedBy": [{"Name": "bci-online", "Version": version("bci-online")}],
        }
        write_json(self._root / "dataset_description.json", description)
        (self._root / "README").write_text(README, encoding="utf-8")


def _labels(codes: Sequence[str]) -> dict[str, str]:
    """Give each person a label of letters and digits; a code that is one already keeps it."""
    labels: dict[str, str] = {}
    for code in sorted(map(str.strip, codes), key=lambda code: _plain(code) != code):
        if participant_key(code) not in labels:
            taken = {label.casefold() for label in labels.values()}
            label = stem = _plain(code) or ("person" if code else "unknown")
            number = 1
            while label.casefold() in taken:
                number += 1
                label = f"{stem}x{number}"
            labels[participant_key(code)] = label
    return labels


def _plain(code: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", code))[:LONGEST_LABEL]
