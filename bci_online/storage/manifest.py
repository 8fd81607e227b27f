"""`session.json`, and the names of the other files in a session folder."""

from pathlib import Path
from typing import Any

import msgspec

from bci_online.core.errors import FileError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.limits import MAX_JSON_BYTES
from bci_online.core.plans.device_actions import DeviceAction
from bci_online.core.plans.protocol import Protocol
from bci_online.core.plans.study_conditions import Enrolment, ModelOrigin, PlanPosition, Sham
from bci_online.core.rules import CURRENT_RULES, RULES, Rules
from bci_online.core.signal.recording import Layout
from bci_online.core.wire.messages import Adapt, Mode
from bci_online.engine.feedback import Scoring
from bci_online.engine.model import Task

VERSION = CURRENT_RULES.version
MANIFEST = "session.json"
RECORDING = "recording.xdf"
JOURNAL = "journal.jsonl"
MESSAGES = "messages.jsonl"
NOTES = "notes.jsonl"
START_MODEL = "model-start.bci"
END_MODEL = "model-end.bci"
EARLIER_MODEL = "model-fit-{}.bci"
NO_MODEL = "no-model.txt"
WRITER_LOCK = ".writer.lock"
REPORT = "report.html"
TRIALS = "trials.csv"
STUDY_REPORT = "study-report.html"
STUDY_TRIALS = "study-trials.csv"


def compared_model(index: int) -> str:
    return f"model-also-{index + 1}.bci"


APP_CUES = "app"
DEVICE_CUES = "device"


class DeviceOptions(msgspec.Struct, frozen=True, kw_only=True):
    """A BrainFlow `board`, or else Acquire at `address`. `name` is that of its LSL stream."""

    name: str
    has_cues: bool = False
    address: str = ""
    board: str | None = None
    connection: dict[str, str | int] = {}
    trigger: str | None = None


class SourceOptions(msgspec.Struct, frozen=True, kw_only=True):
    """Where EEG and cues come from. With no `stream`, `recording` or `device` it is simulated."""

    stream: str | None = None
    recording: str | None = None
    markers: str | None = None
    trigger_channel: str | None = None
    channel_names: tuple[str, ...] | None = None
    scale: float | None = None
    speed: float = 1.0
    seed: int = 0
    device: DeviceOptions | None = None
    app_cues: bool = False

    @property
    def is_simulated(self) -> bool:
        return not (self.stream or self.recording or self.device)

    @property
    def cue_source(self) -> str | None:
        """What sends the cues, if a protocol does not."""
        if self.app_cues or (self.device and self.device.has_cues):
            return APP_CUES if self.app_cues else DEVICE_CUES
        return self.markers or self.trigger_channel or (self.recording and "the recording")


class EarlierFile(msgspec.Struct, frozen=True):
    """A recording that a live calibration trains on too, and how it is read."""

    path: str
    labels: str | None = None
    sfreq: float | None = None


class Manifest(msgspec.Struct, kw_only=True):
    version: int = VERSION
    mode: Mode
    started: str
    participant: str
    source: SourceOptions
    layout: Layout
    task: Task
    protocol: Protocol | None
    seed: int
    n_trials: int | None
    decoder: str
    params: dict[str, Any]
    scoring: Scoring
    compared: list[tuple[str, Adapt]] = msgspec.field(name="rivals")
    versions: dict[str, str]
    model_origin: ModelOrigin | None = None
    position: PlanPosition | None = None
    sham: Sham | None = None
    actions: tuple[DeviceAction, ...] = ()
    enrolment: Enrolment | None = None
    earlier: list[EarlierFile] = []

    def __post_init__(self) -> None:
        if self.version not in RULES:
            raise ValueError(f"there is no version {self.version}")

    @property
    def starts_with_model(self) -> bool:
        return self.mode in ("feedback", "free") and not self.scoring.erd

    @property
    def rules(self) -> Rules:
        return RULES[self.version]


class _Version(msgspec.Struct):
    version: int


def write_manifest(folder: Path, manifest: Manifest) -> None:
    with replacing(folder / MANIFEST) as file:
        file.write(msgspec.json.format(msgspec.json.encode(manifest)) + b"\n")


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        with path.open("rb") as file:
            text = file.read(min(path.stat().st_size, MAX_JSON_BYTES))
        if (version := msgspec.json.decode(text, type=_Version).version) > VERSION:
            raise FileError(
                f"{folder} has session format {version}, and this program reads up to {VERSION}; "
                "upgrade bci-online."
            )
        return msgspec.json.decode(text, type=Manifest)
    except OSError:
        raise FileError(
            f"{folder} is not a session folder, as it has no readable {MANIFEST}; "
            "give one of the folders that run or calibrate made."
        ) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise FileError(f"{path} is damaged ({error}); restore it from a copy.") from None
