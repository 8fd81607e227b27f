"""Timing protocols: what a protocol file may say, and where the shipped ones are."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from bci_online.core.errors import FileError, OptionError
from bci_online.core.files.toml_files import check_keys, converted, read_table
from bci_online.core.limits import MAX_TRIALS, MAX_WINDOW_SECONDS
from bci_online.core.plans.cue_files import CueFile, read_cue_file
from bci_online.core.plans.screen_texts import LANGUAGES, TEXT_KEYS, shipped_language
from bci_online.core.signal.marker_classes import (
    Classes,
    as_pattern,
    canonical_marker,
    checked_classes,
)
from bci_online.core.wire.messages import Feedback

VERSION = 1
EYES_CLOSED, EYES_OPEN = "eyes_closed", "eyes_open"
STUDY_FILE = "study.toml"
Seconds = Annotated[float, Meta(ge=0, le=3600)]
Count = Annotated[int, Meta(ge=1, le=MAX_TRIALS)]
Text = Annotated[str, Meta(max_length=1000)]
# Graz's codes. The eyes are closed first, so that the last period needs no beep to end it.
_BASELINE_CLASSES = {EYES_CLOSED: "277", EYES_OPEN: "276"}


class ClassCue(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How a class is cued. The picture and the sound are files in the protocol's folder."""

    text: Text | None = None
    picture: str | None = None
    sound: str | None = None
    direction: Literal["left", "right", "up", "down", "none"] | None = None


class Protocol(msgspec.Struct, frozen=True, kw_only=True):
    """Times that end in `_at` count from the fixation cross, in seconds."""

    version: int = VERSION
    name: str = ""
    description: str = ""
    classes: tuple[str, ...] = ("left", "right")
    markers: Classes = {}
    """The markers of the classes that do not have the usual one for their name."""
    trials_per_run: Count
    runs: Count = 1
    lead_in: Seconds = 2.0
    beep_at: Seconds | None = None
    cue_at: Seconds
    cue_duration: Seconds
    imagery_duration: Seconds
    feedback: Feedback = "bar"
    feedback_duration: Seconds = 0.0
    rest: Seconds = 1.5
    rest_jitter: Seconds = 0.0
    break_duration: Seconds = 60.0
    window: tuple[float, float] | None = None
    kind: Literal["trials", "baseline"] = "trials"
    self_paced: bool = False
    """As if --self-paced were given."""
    language: Annotated[str, Meta(max_length=35)] = "en"
    texts: dict[str, Text] = {}
    cues: dict[str, ClassCue] = {}
    folder: str = ""
    """Where the pictures and sounds are, if there are any. No file can set this."""

    def __post_init__(self) -> None:
        if not 0 < self.cue_duration <= self.imagery_duration or self.imagery_duration < 1:
            raise ValueError(
                "imagery_duration must be at least 1 s, and cue_duration lie within it"
            )
        if self.beep_at is not None and self.beep_at > self.cue_at:
            raise ValueError("beep_at must not be later than cue_at")
        if self.feedback == "bar" and self.feedback_duration == 0:
            raise ValueError('feedback_duration must be above 0, or feedback be "none"')
        if len(set(self.classes)) < max(2, len(self.classes)):
            raise ValueError("classes must be two or more different names")
        if unknown := self.markers.keys() - set(self.classes):
            raise ValueError(f"markers names {min(unknown)}, which is not among the classes")
        if self.trials_per_run % len(self.classes):
            raise ValueError(f"trials_per_run must be a multiple of {len(self.classes)} classes")
        if self.n_trials > MAX_TRIALS:
            raise ValueError(f"there must be at most {MAX_TRIALS} trials")
        if not (shipped_language(self.language) or self.texts):
            raise ValueError(f"language must be one of {', '.join(LANGUAGES)}, or have its texts")
        ways = [way for way in self.directions.values() if way != "none"]
        if len(set(ways)) < len(ways):
            raise ValueError("two cues have the same direction")
        if self.kind == "baseline" and self.classes != tuple(_BASELINE_CLASSES):
            raise ValueError("a baseline has its own classes, so classes must be left out")

    def in_language(self, language: str) -> "Protocol":
        if shipped_language(language) is None and language != self.language:
            raise OptionError(f"there is no language '{language}'; use {', '.join(LANGUAGES)}.")
        if language == self.language:
            return self
        if self.texts or any(cue.text for cue in self.cues.values()):
            raise OptionError(
                f"the protocol {self.name} has texts of its own in '{self.language}'; "
                f"write a copy of it for '{language}'."
            )
        return msgspec.structs.replace(self, language=language)

    def files_of(self, name: str) -> dict[str, CueFile]:
        """Read a class's `picture` and `sound`."""
        cue, folder, files = self.cues.get(name, ClassCue()), Path(self.folder), {}
        if cue.picture:
            files["picture"] = read_cue_file(folder, cue.picture, "picture")
        if cue.sound:
            files["sound"] = read_cue_file(folder, cue.sound, "sound")
        return files

    @property
    def directions(self) -> dict[str, str]:
        """Those that the protocol settles."""
        usual = dict.fromkeys(self.classes, "none") if self.kind == "baseline" else {}
        return usual | {name: cue.direction for name, cue in self.cues.items() if cue.direction}

    @property
    def is_self_paced(self) -> bool:
        return self.self_paced or self.feedback == "intents"

    @property
    def class_markers(self) -> Classes:
        return checked_classes(
            {name: self.markers.get(name, (canonical_marker(name),)) for name in self.classes}
        )

    @property
    def n_trials(self) -> int:
        return self.runs * self.trials_per_run

    @property
    def calibration_window(self) -> tuple[float, float]:
        if self.kind == "baseline":
            start, end = self.rest_window
            return start, min(end, MAX_WINDOW_SECONDS)
        return self.window or (0.5, self.imagery_duration)

    @property
    def rest_window(self) -> tuple[float, float]:
        """What counts of a baseline's period, which may be longer than any trial's window."""
        return self.window or (
            min(self.cue_duration, self.imagery_duration / 2),
            self.imagery_duration,
        )

    @property
    def minutes(self) -> float:
        trial = self.cue_at + self.imagery_duration + self.feedback_duration
        trial += self.rest + self.rest_jitter / 2
        return (self.n_trials * trial + (self.runs - 1) * self.break_duration) / 60


def shipped_protocols() -> dict[str, Path]:
    """The protocols that come with the program: inside an installed package, or beside it."""
    package = Path(__file__).parents[2]
    folder = (
        package / "protocols" if (package / "protocols").is_dir() else package.parent / "protocols"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml")) if path.name != STUDY_FILE}


def load_protocol(name: str | Path, folder: Path = Path()) -> Protocol:
    """Read a protocol file, which may lie in `folder`, or the shipped protocol of that name."""
    shipped, own = shipped_protocols(), folder / name
    path = own if own.is_file() else shipped.get(str(name).removesuffix(".toml"))
    if path is None:
        raise FileError(
            f"there is no protocol '{name}'; give a file, or one of {', '.join(shipped)}."
        )
    source = f"the protocol {path}"
    keys = [key for key in Protocol.__struct_fields__ if key != "folder"]
    table = read_table(path, "protocol", VERSION, keys)
    for key in ("feedback", "kind"):
        if isinstance(table.get(key), str):
            table[key] = table[key].strip().lower()
    if table.get("kind") == "baseline":
        table = {"classes": _BASELINE_CLASSES, "feedback": "none"} | table
    _split_classes(table)
    protocol = converted({"name": path.stem} | table, Protocol, source)
    check_keys(protocol.texts, TEXT_KEYS, f"[texts] of {source}")
    check_keys(protocol.cues, protocol.classes, f"[cues] of {source}")
    if any(cue.picture or cue.sound for cue in protocol.cues.values()):
        protocol = msgspec.structs.replace(protocol, folder=str(path.absolute().parent))
    try:
        for class_name in protocol.cues:
            protocol.files_of(class_name)
    except FileError as error:
        raise FileError(f"in {source}, {error}") from None
    return protocol


def _split_classes(table: dict[str, Any]) -> None:
    """Part names from markers. What has a wrong type is left for the conversion to refuse."""
    classes, markers = table.get("classes"), table.setdefault("markers", {})
    if not isinstance(markers, dict):
        return
    if isinstance(classes, dict):
        markers |= classes
        classes = list(classes)
    if isinstance(classes, list) and all(isinstance(entry, str) for entry in classes):
        entries = [entry.partition("=") for entry in classes]
        table["classes"] = [name.strip() for name, _, _ in entries]
        markers |= {name: marker for name, equals, marker in entries if equals}
    table["markers"] = {
        name.strip(): [
            as_pattern(str(marker)) if type(marker) in (str, int, float) else marker
            for marker in (given if isinstance(given, list) else [given])
        ]
        for name, given in markers.items()
    }
