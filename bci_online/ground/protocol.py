"""Timing protocols: what a protocol file may say, and where the shipped ones are."""

import difflib
import tomllib
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from bci_online.ground.errors import FileError, OptionError
from bci_online.ground.limits import MAX_TRIALS
from bci_online.ground.messages import Feedback
from bci_online.ground.text import read_text

VERSION = 1
Seconds = Annotated[float, Meta(ge=0, le=3600)]
Count = Annotated[int, Meta(ge=1, le=MAX_TRIALS)]


class Protocol(msgspec.Struct, frozen=True, kw_only=True):
    """Times that end in `_at` count from the fixation cross, in seconds."""

    version: int = VERSION
    name: str = ""
    description: str = ""
    classes: tuple[str, ...] = ("left", "right")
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
        if self.trials_per_run % len(self.classes):
            raise ValueError(f"trials_per_run must be a multiple of {len(self.classes)} classes")
        if self.n_trials > MAX_TRIALS:
            raise ValueError(f"there must be at most {MAX_TRIALS} trials")

    @property
    def n_trials(self) -> int:
        return self.runs * self.trials_per_run

    @property
    def calibration_window(self) -> tuple[float, float]:
        return self.window or (0.5, self.imagery_duration)

    @property
    def minutes(self) -> float:
        trial = self.cue_at + self.imagery_duration + self.feedback_duration
        trial += self.rest + self.rest_jitter / 2
        return (self.n_trials * trial + (self.runs - 1) * self.break_duration) / 60


def shipped_protocols() -> dict[str, Path]:
    """The protocols that come with the program: inside an installed package, or beside it."""
    package = Path(__file__).parents[1]
    folder = (
        package / "protocols" if (package / "protocols").is_dir() else package.parent / "protocols"
    )
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load_protocol(name: str | Path) -> Protocol:
    """Read a protocol file, or the shipped protocol of that name."""
    shipped = shipped_protocols()
    path = Path(name) if Path(name).is_file() else shipped.get(str(name).removesuffix(".toml"))
    if path is None:
        raise FileError(
            f"there is no protocol '{name}'; give a file, or one of {', '.join(shipped)}."
        )
    try:
        table = _lower_keys(tomllib.loads(read_text(path, "protocol")), path)
    except (ValueError, RecursionError) as error:
        raise FileError(f"{path} is not valid TOML ({error}); correct that line.") from None
    _check_keys(table, path)
    if isinstance(table.get("feedback"), str):
        table["feedback"] = table["feedback"].strip().lower()
    if isinstance(names := table.get("classes"), list):
        table["classes"] = [n.strip() if isinstance(n, str) else n for n in names]
    try:
        return msgspec.convert({"name": path.stem} | table, Protocol, strict=False)
    except msgspec.ValidationError as error:
        reason = str(error).replace("`", "").replace(" - at $.", " for ")
        raise OptionError(f"the protocol {path} is not valid ({reason}); correct it.") from None


def _lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise OptionError(f"{path} has a key twice, in different letter case; keep one.")
    return lowered


def _check_keys(table: dict[str, Any], path: Path) -> None:
    if table.get("version", VERSION) not in (VERSION, str(VERSION)):
        raise FileError(
            f"{path} has protocol version {table['version']}, and this program reads {VERSION}; "
            "upgrade bci-online."
        )
    known = Protocol.__struct_fields__
    for key in table.keys() - set(known):
        close = difflib.get_close_matches(key, known, n=1)
        way_out = f"write '{close[0]}' if that was meant" if close else f"use {', '.join(known)}"
        raise OptionError(f"the protocol {path} has the unknown key '{key}'; {way_out}.")
