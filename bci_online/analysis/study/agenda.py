"""Where a participant stands in the study's plan."""

from datetime import date

import msgspec

from bci_online.analysis.study.history import Participant, Study
from bci_online.analysis.study.plan_checks import unlisted_warning
from bci_online.core.errors import OptionError
from bci_online.core.plans.study_conditions import PlanPosition, checked_code
from bci_online.core.plans.study_plan import DEFAULT_PROTOCOLS, StepKind, StudyPlan


class AgendaStep(msgspec.Struct, kw_only=True):
    day: int
    step: int
    kind: StepKind
    protocol: str
    instruction: str
    status: str = "open"
    """`open`, `skipped`, `failed`, or the status of `session`."""
    session: str | None = None


class Agenda(msgspec.Struct, kw_only=True):
    participant: str
    group: str
    groups: list[str]
    """To choose from; empty if the participant has a group or the study has none."""
    steps: list[AgendaStep]
    next: AgendaStep | None
    """The step after the furthest one that is complete; None when that was the last."""
    warning: str | None = None
    condition: str = ""
    """The feedback and the language that the plan gives this participant, in words."""


def agenda(study: Study, code: str) -> Agenda:
    plan, person = required_plan(study), study.participant(checked_code(code))
    steps = {
        (day, number): AgendaStep(
            day=day,
            step=number,
            kind=step.kind,
            protocol=step.protocol or DEFAULT_PROTOCOLS[step.kind],
            instruction=step.instruction,
        )
        for (day, number), step in plan.schedule.items()
    }
    for session in study.sessions_of(code):
        step = (
            steps.get((session.position.day, session.position.step)) if session.position else None
        )
        # A calibration that gave no model has to be done again.
        failed = session.mode == "calibration" and session.status == "complete"
        status = "failed" if failed and not session.end_model else session.status
        status = "interrupted" if session.finishable else status
        if (
            step
            and step.kind == session.mode
            and (step.status != "complete" or status == "complete")
        ):
            step.status, step.session = status, session.id
    listed = list(steps.values())
    n_past = max((n for n, step in enumerate(listed, 1) if step.status == "complete"), default=0)
    for step in listed[:n_past]:
        step.status = "skipped" if step.status == "open" else step.status
    result = Agenda(
        participant=person.code,
        group=person.group,
        groups=[] if person.group else list(plan.groups),
        steps=listed,
        next=listed[n_past] if n_past < len(listed) else None,
        warning=None if person.group else unlisted_warning(plan, person.code),
        condition=_condition(plan, person),
    )
    if n_past and result.next:
        last = study.sessions[str(listed[n_past - 1].session)]
        if result.next.day > last.day and last.started.startswith(date.today().isoformat()):
            result.warning = f"Day {last.day} was finished today; the plan has no more for today."
    return result


def _condition(plan: StudyPlan, person: Participant) -> str:
    sham = plan.groups[person.group].sham if person.group in plan.groups else None
    if sham is None:
        feedback = "true feedback" if person.group or not plan.groups else "no group yet"
    else:
        feedback = f"sham yoked to {person.partner}" if person.partner else f"sham {sham}"
    language = plan.language_of(person.code)
    return f"{feedback}, in '{language}'" if language else feedback


def required_plan(study: Study) -> StudyPlan:
    if study.plan is None:
        raise OptionError(study.plan_error or f"{study.folder} has no study.toml; put one there.")
    return study.plan


def position_of(
    study: Study, code: str, at: tuple[int, int] | None = None, group: str | None = None
) -> PlanPosition:
    """Settle the day and step (by default the next) and the group, which never changes."""
    own, plan = agenda(study, code), required_plan(study)
    if at is None and own.next is None:
        raise OptionError(f"'{code}' has finished the plan; choose a step to repeat.")
    day, step = at or ((own.next.day, own.next.step) if own.next else (0, 0))
    if (day, step) not in plan.schedule:
        raise OptionError(f"the plan has no step {step} on day {day}; choose one that it lists.")
    if own.groups and group not in own.groups:
        advice = f"choose one of {', '.join(own.groups)}. {own.warning or ''}".strip()
        raise OptionError(f"'{code}' is in no group yet; {advice}")
    if own.group and plan.groups and own.group not in plan.groups:
        raise OptionError(
            f"'{code}' is in the group '{own.group}', which the study file no longer has; "
            "correct the file, or assign them to one of its groups."
        )
    if group and not own.groups and group != own.group:
        raise OptionError(f"'{code}' is not in the group '{group}'; leave the group out.")
    return PlanPosition(day, step, group or own.group)
