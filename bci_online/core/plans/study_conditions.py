"""What a session records about its place in a study."""

from pathlib import PureWindowsPath
from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from bci_online.core.errors import OptionError
from bci_online.core.limits import MAX_PARTICIPANT_CODE_LENGTH


class Sham(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Feedback that does not follow the EEG."""

    hit_rate: Annotated[float, Meta(ge=0, le=1)] | None = None
    replay: str | None = None
    """The session folder whose hits are shown. A study file may name a participant or group."""

    def __post_init__(self) -> None:
        if (self.hit_rate is None) == (not self.replay):
            raise ValueError("sham needs either hit_rate or replay")

    def __str__(self) -> str:
        if self.replay:
            return f"replayed from {self.replayed_name}"
        return f"set to {self.hit_rate:.0%} hits"

    @property
    def replayed_name(self) -> str:
        return PureWindowsPath(self.replay or "").name


class PlanPosition(msgspec.Struct, frozen=True):
    """Which step of the study file a session was. Days and steps count from 1."""

    day: int
    step: int
    group: str = ""


class Enrolment(msgspec.Struct, frozen=True, kw_only=True):
    """What the study had given a participant when a session began, a step or not."""

    group: str = ""
    partner: str = ""
    """Whose feedback the group's sham replayed in this session, if it is yoked."""
    plan: dict[str, int] = {}
    """Checksums of the study file's parts and protocols, by which a later edit is noticed."""
    departures: tuple[str, ...] = ()
    """A sentence for each way in which the session is not as the plan has it."""


class ModelOrigin(msgspec.Struct, frozen=True, kw_only=True):
    """Where a session's starting model came from. What is not known is empty."""

    file: str = ""
    session: str = ""
    """The session that ended with this model."""
    calibration: str = ""
    """The session in which it was first fitted."""
    participant: str = ""
    """Whose EEG it was first fitted on."""
    start: Literal["calibration", "physiology", "others"] = "calibration"
    """What it began as: it may also need no calibration, or come from several other people."""

    def __str__(self) -> str:
        parts = {
            "calibration": ["Calibrated" + f" on {self.participant}" * bool(self.participant)],
            "physiology": ["Begun with no calibration"],
            "others": ["Begun from the other participants"],
        }[self.start]
        if self.calibration:
            parts[0] += f" in {self.calibration}"
        if self.session != self.calibration:
            parts.append(f"as {self.session} left it")
        elif not self.session and self.file:
            parts = [f"From the file {self.file}, which no session of the study made"]
        return ", ".join(parts)


def participant_key(code: str) -> str:
    """`p01` and `P01 ` are one person."""
    return code.strip().casefold()


def is_other_person(owner: str, participant: str) -> bool:
    """Whether both codes are known, and differ."""
    keys = {participant_key(owner), participant_key(participant)}
    return len(keys) == 2 and "" not in keys


def checked_code(code: str) -> str:
    if not code.strip() or len(code) > MAX_PARTICIPANT_CODE_LENGTH:
        raise OptionError(
            f"a participant code has 1 to {MAX_PARTICIPANT_CODE_LENGTH} characters; "
            "give one such as P01."
        )
    return code.strip()
