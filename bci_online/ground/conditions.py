"""What a session records about its place in a study."""

from typing import Annotated

import msgspec
from msgspec import Meta

from bci_online.ground.errors import OptionError

LONGEST_PARTICIPANT_CODE = 200


class Sham(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Feedback that does not follow the EEG."""

    hit_rate: Annotated[float, Meta(ge=0, le=1)] | None = None
    replay: str | None = None
    """The session whose hits and misses are shown. A study file may name a participant or group."""

    def __post_init__(self) -> None:
        if (self.hit_rate is None) == (not self.replay):
            raise ValueError("sham needs either hit_rate or replay")

    def __str__(self) -> str:
        return f"replayed from {self.replay}" if self.replay else f"{self.hit_rate:.0%} hits"


class PlanPosition(msgspec.Struct, frozen=True):
    """Which step of the study file a session was. Days and steps count from 1."""

    day: int
    step: int
    group: str = ""


class ModelOrigin(msgspec.Struct, frozen=True, kw_only=True):
    """Where a session's starting model came from. What is not known is empty."""

    file: str = ""
    session: str = ""
    """The session that ended with this model."""
    calibration: str = ""
    """The session in which it was first fitted."""
    participant: str = ""
    """Whose EEG it was first fitted on."""


def participant_key(code: str) -> str:
    """`p01` and `P01 ` are one person."""
    return code.strip().casefold()


def is_other_person(owner: str, participant: str) -> bool:
    """Whether both codes are known, and differ."""
    keys = {participant_key(owner), participant_key(participant)}
    return len(keys) == 2 and "" not in keys


def checked_code(code: str) -> str:
    if not code.strip() or len(code) > LONGEST_PARTICIPANT_CODE:
        raise OptionError(
            f"a participant code has 1 to {LONGEST_PARTICIPANT_CODE} characters; "
            "give one such as P01."
        )
    return code.strip()
