"""What a list of sessions needs from one folder, read without its EEG or its models' arrays."""

import hashlib
import zipfile
from collections import Counter
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from bci_online.core.errors import BciError, FileError
from bci_online.core.files.written_part import whole_lines_size
from bci_online.core.limits import MAX_JSON_BYTES
from bci_online.core.plans.study_conditions import Enrolment, ModelOrigin, PlanPosition, Sham
from bci_online.core.signal.recording import Entry
from bci_online.core.wire import counting
from bci_online.core.wire.messages import Calibration, Mode, Reject, Reward, RewardSummary
from bci_online.engine.erd.summary import summarise
from bci_online.storage import manifest as names
from bci_online.storage.message_lines import lines_of, whole_lines
from bci_online.storage.notes import Assignment, Correction, Note, read_notes

Status = Literal["complete", "stopped", "interrupted", "running", "damaged"]
JOURNAL_TAIL_BYTES = 16_384
LONGEST_REASON = 2000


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
    erd: RewardSummary | None = None
    resumable: bool = False
    finishable: bool = False
    """It was never closed, or its model never saved, and recovery can do both."""
    no_model: str | None = None
    """Why it ended without a model, if that is so."""
    has_report: bool = False
    recorded_as: str = ""
    """The folder's first name."""
    identity: str = ""
    """Equal for copies of one session, and empty if it cannot be told."""
    day: int = 0
    """The plan's day, and 0 on an extra visit. With no planned session, the how-manieth."""
    extra_visit: int = 0
    """Counts a participant's days on which no step of the plan was run."""
    group: str = ""
    """The one that it was run in, which after a correction may not be its participant's."""
    enrolment: Enrolment | None = None
    position: PlanPosition | None = None
    sham: Sham | None = None
    start_model: str | None = None
    end_model: str | None = None
    """Checksums, equal for copies of one model; None where there is no such file."""
    model_origin: ModelOrigin | None = None
    other_persons_model: bool = False
    adapts: bool = False
    model_trials: int = 0
    """The trials that its model was calibrated on, and has adapted to in every run since."""
    model_passed_over: bool = False
    """It was too short for its model to become the participant's latest."""
    notes: list[Note] = []
    corrections: list[Correction] = []
    assignments: list[Assignment] = []


class _Result(msgspec.Struct, gc=False):
    seq: int
    trial: int
    valid: bool = True
    label: str | None = None
    predicted: str | None = None
    result: str = ""

    def __post_init__(self) -> None:
        self.valid &= self.result != "invalid"


class _Envelope(msgspec.Struct):
    session: str = ""


class ModelHeader(msgspec.Struct):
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
        summary.finishable = False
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
    summary.model_origin, summary.enrolment = manifest.model_origin, manifest.enrolment
    placed = manifest.position or manifest.enrolment
    summary.group = placed.group if placed else ""
    _identify(summary, manifest, folder)
    notes = read_notes(folder)
    summary.participant = notes.participant(manifest.participant)
    summary.notes, summary.corrections = notes.notes, notes.corrections
    summary.assignments = notes.assignments
    with (folder / names.RECORDING).open("rb") as file:
        if file.read(4) != b"XDF:":
            raise _damaged(folder / names.RECORDING)
    summary.has_report = (folder / names.REPORT).exists()
    summary.start_model = model_checksum(folder / names.START_MODEL)
    summary.end_model = model_checksum(folder / names.END_MODEL)
    targets = manifest.scoring.targets
    scored_as = "outcome" if targets and targets.kind == "intents" else "score"
    _count_trials(summary, folder / names.MESSAGES, "reward" if manifest.scoring.erd else scored_as)
    if manifest.scoring.erd:
        _count_rewards(summary, folder / names.MESSAGES, manifest.scoring.erd.site)
    if manifest.mode == "calibration" and summary.end_model:
        _read_calibration(summary, folder / names.END_MODEL)
    elif summary.start_model:
        _read_start(summary, manifest, folder / names.START_MODEL)
    with suppress(FileNotFoundError), (folder / names.NO_MODEL).open("rb") as file:
        summary.no_model = file.read(LONGEST_REASON).decode("utf-8", "replace").strip()
    is_short = manifest.n_trials is not None and summary.n_trials < manifest.n_trials
    has_engine = bool(summary.start_model) or not manifest.starts_with_model
    if not was_closed(folder):
        summary.status, summary.finishable = "interrupted", has_engine
        has_more = is_short or manifest.n_trials is None
        summary.resumable = has_more and has_engine and not manifest.source.recording
    else:
        summary.status = "stopped" if is_short else "complete"
        gives_model = manifest.mode == "calibration" or bool(summary.start_model)
        summary.finishable = gives_model and not summary.end_model and summary.no_model is None


def _identify(summary: SessionSummary, manifest: names.Manifest, folder: Path) -> None:
    """Go by what never changes once a session has begun, so that an early copy is known too."""
    with suppress(StopIteration, msgspec.DecodeError, UnicodeError, RecursionError):
        first = next(whole_lines(folder / names.MESSAGES))
        summary.recorded_as = msgspec.json.decode(first, type=_Envelope).session
        facts = msgspec.json.encode([manifest.started, manifest.participant, manifest.seed])
        summary.identity = summary.recorded_as and hashlib.sha256(facts + first).hexdigest()[:16]


def _count_trials(summary: SessionSummary, path: Path, scored_as: str) -> None:
    is_scored = summary.mode in ("feedback", "free")
    try:
        found = lines_of(path, (scored_as if is_scored else "collected", "reject"))
        results = _RESULT.decode_lines(b"".join(found[0]))
        rejects = _REJECT.decode_lines(b"".join(found[1]))
    except (msgspec.DecodeError, UnicodeError, RecursionError):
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


def _count_rewards(summary: SessionSummary, path: Path, site: str) -> None:
    rewards, rejects = (b"".join(lines) for lines in lines_of(path, ("reward", "reject")))
    rejected = counting.rejected_trials(_REJECT.decode_lines(rejects))
    try:
        summary.erd = summarise(site, msgspec.json.Decoder(Reward).decode_lines(rewards), rejected)
    except msgspec.DecodeError:
        raise _damaged(path) from None


def model_header(path: Path) -> ModelHeader:
    try:
        with zipfile.ZipFile(path) as archive, archive.open("model.json") as file:
            return msgspec.json.decode(file.read(MAX_JSON_BYTES), type=ModelHeader)
    except Exception:  # Damage can surface as any error of zip or JSON.
        raise _damaged(path) from None


def _read_start(summary: SessionSummary, manifest: names.Manifest, path: Path) -> None:
    """The study adds the trials of earlier runs. Other people's trials do not count."""
    summary.adapts = manifest.scoring.adapt != "off" and summary.end_model != summary.start_model
    if manifest.model_origin is None or manifest.model_origin.start == "calibration":
        with suppress(BciError):
            summary.model_trials = model_header(path).calibration.n_trials


def _read_calibration(summary: SessionSummary, path: Path) -> None:
    header = model_header(path)
    result = header.calibration
    summary.decoder, summary.n_counted = header.decoder, result.n_trials
    summary.model_trials = result.n_trials
    summary.accuracy, summary.chance_limit = result.accuracy, result.chance_limit
    summary.confounds = list(result.confounds)


def was_closed(folder: Path) -> bool:
    path = folder / names.JOURNAL
    with path.open("rb") as file:
        end = whole_lines_size(file)
        lines = file.read(end - file.seek(max(0, end - JOURNAL_TAIL_BYTES))).split(b"\n")[:-1]
    try:
        return bool(lines) and msgspec.json.decode(lines[-1], type=Entry).kind == "end"
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise _damaged(path) from None


def _damaged(path: Path) -> FileError:
    return FileError(f"{path} is damaged; restore it from a copy.")
