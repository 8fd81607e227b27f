"""The study file: each day's steps, and the groups."""

from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec import Meta

from bci_online.core.defaults import DEFAULT_PROTOCOLS, erd_protocol
from bci_online.core.errors import BciError, OptionError
from bci_online.core.files.toml_files import converted, read_table
from bci_online.core.limits import MAX_STUDY_STEPS
from bci_online.core.plans.protocol import STUDY_FILE, Protocol, load_protocol
from bci_online.core.plans.study_conditions import Sham, participant_key
from bci_online.core.wire.messages import Adapt

VERSION = 1
Repeats = Annotated[int, Meta(ge=1, le=365)]
StepKind = Literal["baseline", "calibration", "feedback"]


class Step(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    kind: StepKind
    protocol: str = ""
    """A shipped protocol's name, or a file beside the study file."""
    repeat: Repeats = 1
    instruction: str = ""
    """For the operator."""
    decoder: str | None = None
    params: dict[str, Any] = {}
    adapt: Adapt = "supervised"
    compare_static: bool = False
    no_calibration: bool = False
    """Start from physiology, not from the participant's latest model."""
    sham: bool = True
    """False gives a sham group true feedback in this step."""
    erd: str | dict[str, str] | None = None
    """In place of a model: the site for ERD feedback, or one for each participant."""
    success_rate: float | None = None
    emg_void: tuple[str, ...] = ()
    actions: str | None = None
    """An actions file beside the study file."""

    def erd_site(self, code: str | None = None) -> str | None:
        """Without a code, any participant's."""
        if not isinstance(self.erd, dict):
            return self.erd
        for own, site in self.erd.items():
            if code is None or participant_key(own) == participant_key(code):
                return site
        raise OptionError(f"this step's erd has no site for '{code}'; add one to the study file.")

    def __post_init__(self) -> None:
        if (self.erd or self.success_rate or self.actions) and self.kind != "feedback":
            raise ValueError("erd, success_rate and actions are for feedback steps")
        for_feedback = self.compare_static or self.no_calibration or self.adapt != "supervised"
        if for_feedback and self.kind != "feedback":
            raise ValueError("adapt, compare_static and no_calibration are for feedback steps")
        if self.kind != "calibration" and (
            self.decoder or (self.params and not self.no_calibration)
        ):
            raise ValueError("decoder and params are for calibration steps")
        if self.compare_static and self.no_calibration:
            raise ValueError("with no_calibration there is no model to hold static")


class Day(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    steps: Annotated[tuple[Step, ...], Meta(min_length=1)]
    repeat: Repeats = 1


class Group(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    participants: tuple[str, ...] = ()
    sham: Sham | None = None


class StudyPlan(msgspec.Struct, frozen=True, kw_only=True):
    version: int = VERSION
    name: str = ""
    description: str = ""
    days: Annotated[tuple[Day, ...], Meta(min_length=1)]
    groups: dict[str, Group] = {}
    language: str | None = None
    """In place of each protocol's own."""
    languages: dict[str, str] = {}
    """For single participants."""

    def __post_init__(self) -> None:
        n_steps = sum(day.repeat * step.repeat for day in self.days for step in day.steps)
        if n_steps > MAX_STUDY_STEPS:
            raise ValueError(
                f"with its repeats it has {n_steps:,} steps, and the limit is {MAX_STUDY_STEPS:,}"
            )
        seen = set()
        for code in self.participants:
            if not code.strip() or participant_key(code) in seen:
                raise ValueError(f"the participant '{code}' is empty or listed twice")
            seen.add(participant_key(code))

    @property
    def participants(self) -> list[str]:
        return [code for group in self.groups.values() for code in group.participants]

    @property
    def schedule(self) -> dict[tuple[int, int], Step]:
        """Every step by its day and number, with the repeats written out."""
        days = [day for day in self.days for _ in range(day.repeat)]
        return {
            (day_number, number): step
            for day_number, day in enumerate(days, 1)
            for number, step in enumerate((s for s in day.steps for _ in range(s.repeat)), 1)
        }

    def group_of(self, code: str) -> str:
        for name, group in self.groups.items():
            if participant_key(code) in map(participant_key, group.participants):
                return name
        return ""

    def yoked_to(self, group: str) -> str:
        """Return the group whose members this group's sham replays, if there is one."""
        sham = self.groups[group].sham if group in self.groups else None
        return sham.replay if sham and sham.replay and sham.replay in self.groups else ""

    def language_of(self, code: str) -> str | None:
        by_key = {participant_key(own): language for own, language in self.languages.items()}
        return by_key.get(participant_key(code), self.language)


def load_study_plan(folder: Path) -> StudyPlan | None:
    """Read the folder's study file and try its protocols, so that day 9's typo shows on day 1."""
    path = folder / STUDY_FILE
    if not path.exists():
        return None
    table = read_table(path, "study file", VERSION, StudyPlan.__struct_fields__)
    plan = converted(table, StudyPlan, f"the study file {path}")
    distinct = {(step.kind, step.protocol): step for day in plan.days for step in day.steps}
    for step in distinct.values():
        try:
            for language in {plan.language, *plan.languages.values()}:
                step_protocol(folder, step, language)
        except BciError as error:
            raise OptionError(f"a {step.kind} step of {path} cannot run: {error}") from None
    return plan


def step_protocol(
    folder: Path, step: Step, language: str | None = None, code: str | None = None
) -> Protocol:
    usual = erd_protocol(site) if (site := step.erd_site(code)) else DEFAULT_PROTOCOLS[step.kind]
    protocol = load_protocol(step.protocol or usual, folder)
    if (protocol.kind == "baseline") != (step.kind == "baseline"):
        raise OptionError(f"the protocol {protocol.name} is not for a {step.kind}; name another.")
    return protocol.in_language(language) if language else protocol
