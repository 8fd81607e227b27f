"""What a list of sessions needs from one folder, read without its EEG or its models' arrays."""

import zipfile
from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from bci_online.core.errors import BciError, FileError
from bci_online.core.files.written_part import whole_lines_size
from bci_online.core.limits import MAX_JSON_BYTES
from bci_online.core.plans.study_conditions import ModelOrigin, PlanPosition, Sham
from bci_online.core.signal.recording import Entry
from bci_online.core.wire import counting
from bci_online.core.wire.messages import Calibration, Mode, Reject
from bci_online.storage import manifest as names
from bci_online.storage.message_lines import lines_of
from bci_online.storage.notes import Correction, Note, read_notes

Status = Literal["complete", "stopped", "interrupted", "running", "damaged"]
JOURNAL_TAIL_BYTES = 16_384


class SessionSummary(msgspec.Struct, kw_only=True):
    """`id` is the folder's name. A damaged folder has a `problem`, and whatever could be read."""

    id: str
    status: Status = "damaged"
    problem: str | None = None
    participant: str = ""
    started: str = ""
    mode: Mode | None = None
    protocol: str | None = None
    decoder: str = ""
    stream: str = ""
    classes: list[str] = []
    n_planned: int | None = None
    n_trials: int = 0
    n_counted: int = 0
    accuracy: float | None = None
    """Of the true scores, also under sham; cross-validated for a calibration."""
    interval: tuple[float, float] | None = None
    chance: float | None = None
    """The share of the commonest class."""
    chance_limit: float | None = None
    confounds: list[str] = []
    """Of a calibration: what other than the brain its classes mostly differ in."""
    resumable: bool = False
    has_report: bool = False
    day: int = 0
    """The plan's day, or else the participant's how-manieth."""
    position: PlanPosition | None = None
    sham: Sham | None = None
    start_model: str | None = None
    end_model: str | None = None
    """Checksums, equal for copies of one model; None where there is no such file."""
    model_origin: ModelOrigin | None = None
    other_persons_model: bool = False
    notes: list[Note] = []
    corrections: list[Correction] = []


class _Result(msgspec.Struct, gc=False):
    seq: int
    trial: int
    valid: bool = True
    label: str | None = None
    predicted: str | None = None
    result: str = ""

    def __post_init__(self) -> None:
        self.valid &= self.result != "invalid"


class _ModelHeader(msgspec.Struct):
    decoder: str
    calibration: Calibration


_RESULT = msgspec.json.Decoder(_Result)
_REJECT = msgspec.json.Decoder(Reject)


def read_summary(folder: Path) -> SessionSummary:
    """Never raises. The fields that depend on other sessions are left to the study."""
    summary = SessionSummary(id=folder.name)
    try:
        _fill(summary, folder)
    except BciError as error:
        summary.problem = str(error).replace(str(folder), folder.name)
    except OSError as error:
        name = Path(error.filename or folder).name
        summary.problem = f"cannot read {name} ({error.strerror}); restore it from a copy."
    if summary.problem:
        summary.status, summary.resumable, summary.accuracy = "damaged", False, None
    return summary


def model_checksum(path: Path) -> str | None:
    """A model's zip holds the time of saving, so only its members' own checksums are compared."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [archive.getinfo(name) for name in ("model.json", "arrays.bin")]
    except FileNotFoundError:
        return None
    except Exception:  # Damage can surface as any error of zip.
        raise _damaged(path) from None
    return "-".join(f"{member.CRC:08x}{member.file_size:x}" for member in members)


def _fill(summary: SessionSummary, folder: Path) -> None:
    manifest = names.read_manifest(folder)
    try:
        started = datetime.fromisoformat(manifest.started)
        summary.started = (started if started.tzinfo else started.astimezone()).isoformat()
    except (ValueError, OverflowError):
        raise _damaged(folder / names.MANIFEST) from None
    summary.participant, summary.mode = manifest.participant, manifest.mode
    summary.protocol = manifest.protocol.name if manifest.protocol else None
    summary.decoder, summary.stream = manifest.decoder, manifest.layout.info.name
    summary.classes, summary.n_planned = list(manifest.task.classes), manifest.n_trials
    summary.position, summary.sham = manifest.position, manifest.sham
    summary.model_origin = manifest.model_origin
    notes = read_notes(folder)
    summary.participant = notes.participant(manifest.participant)
    summary.notes, summary.corrections = notes.notes, notes.corrections
    with (folder / names.RECORDING).open("rb") as file:
        if file.read(4) != b"XDF:":
            raise _damaged(folder / names.RECORDING)
    summary.has_report = (folder / names.REPORT).exists()
    summary.start_model = model_checksum(folder / names.START_MODEL)
    summary.end_model = model_checksum(folder / names.END_MODEL)
    targets = manifest.scoring.targets
    scored_as = "outcome" if targets and targets.kind == "intents" else "score"
    _count_trials(summary, folder / names.MESSAGES, scored_as)
    if manifest.mode == "calibration" and summary.end_model:
        _read_calibration(summary, folder / names.END_MODEL)
    is_short = manifest.n_trials is not None and summary.n_trials < manifest.n_trials
    if not _was_closed(folder / names.JOURNAL):
        summary.status = "interrupted"
        has_more = is_short or manifest.n_trials is None
        has_model = bool(summary.start_model) or manifest.mode not in ("feedback", "free")
        summary.resumable = has_more and has_model and not manifest.source.recording
    else:
        summary.status = "stopped" if is_short else "complete"


def _count_trials(summary: SessionSummary, path: Path, scored_as: str) -> None:
    is_scored = summary.mode in ("feedback", "free")
    try:
        found = lines_of(path, (scored_as if is_scored else "collected", "reject"))
        results = _RESULT.decode_lines(b"".join(found[0]))
        rejects = _REJECT.decode_lines(b"".join(found[1]))
    except (msgspec.DecodeError, UnicodeError):
        raise _damaged(path) from None
    numbers = {result.seq for result in results}
    if max(numbers, default=0) > len(numbers):
        raise _damaged(path)
    counted = counting.counted(results, counting.rejected_trials(rejects))
    summary.n_trials, summary.n_counted = len(results), len(counted)
    if counted:
        summary.chance = max(Counter(r.label for r in counted).values()) / len(counted)
    if counted and is_scored and scored_as == "score":
        summary.accuracy = sum(r.predicted == r.label for r in counted) / len(counted)


def _read_calibration(summary: SessionSummary, path: Path) -> None:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("model.json") as file:
            header = msgspec.json.decode(file.read(MAX_JSON_BYTES), type=_ModelHeader)
    except Exception:  # Damage can surface as any error of zip or JSON.
        raise _damaged(path) from None
    result = header.calibration
    summary.decoder, summary.n_counted = header.decoder, result.n_trials
    summary.accuracy, summary.chance_limit = result.accuracy, result.chance_limit
    summary.confounds = list(result.confounds)


def _was_closed(path: Path) -> bool:
    with path.open("rb") as file:
        end = whole_lines_size(file)
        lines = file.read(end - file.seek(max(0, end - JOURNAL_TAIL_BYTES))).split(b"\n")[:-1]
    try:
        return bool(lines) and msgspec.json.decode(lines[-1], type=Entry).kind == "end"
    except (msgspec.DecodeError, UnicodeError):
        raise _damaged(path) from None


def _damaged(path: Path) -> FileError:
    return FileError(f"{path} is damaged; restore it from a copy.")
