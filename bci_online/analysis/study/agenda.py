"""Where a participant stands in the study's plan."""

from datetime import date

import msgspec

from bci_online.analysis.study.history import Study
from bci_online.core.errors import OptionError
from bci_online.core.plans.study_conditions import PlanPosition, Sham, checked_code, participant_key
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
        groups=[] if person.group in plan.groups else list(plan.groups),
        steps=listed,
        next=listed[n_past] if n_past < len(listed) else None,
    )
    if n_past and result.next:
        last = study.sessions[str(listed[n_past - 1].session)]
        if result.next.day > last.day and last.started.startswith(date.today().isoformat()):
            result.warning = f"Day {last.day} was finished today; the plan has no more for today."
    return result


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
        raise OptionError(f"'{code}' is in no group yet; choose one of {', '.join(own.groups)}.")
    if group and not own.groups and group != own.group:
        raise OptionError(f"'{code}' is not in the group '{group}'; leave the group out.")
    return PlanPosition(day, step, group or own.group)


def sham_for(study: Study, code: str, position: PlanPosition) -> Sham | None:
    """Return the group's sham for this step, with a replay's partner resolved to a session."""
    plan = required_plan(study)
    step, group = plan.schedule[position.day, position.step], plan.groups.get(position.group)
    if group is None or group.sham is None or step.kind != "feedback" or not step.sham:
        return None
    if (partner := group.sham.replay) is None:
        return group.sham
    if partner in study.sessions:
        return Sham(replay=str(study.path_of(partner).absolute()))
    if partner in plan.groups:
        partner = _partner(study, code, position.group, partner)
    for theirs in agenda(study, partner).steps:
        if (theirs.day, theirs.step, theirs.status) == (position.day, position.step, "complete"):
            return Sham(replay=str(study.path_of(str(theirs.session)).absolute()))
    raise OptionError(
        f"the sham feedback of '{code}' replays '{partner}', who has not completed step "
        f"{position.step} of day {position.day}; run that first."
    )


def _partner(study: Study, code: str, own_group: str, other_group: str) -> str:
    """Yoke the n-th member of one group to the n-th of the other."""
    own = [*map(participant_key, _members(study, own_group)), participant_key(code)]
    if not (others := _members(study, other_group)):
        raise OptionError(f"the group '{other_group}' has nobody to replay; begin with that group.")
    return others[own.index(participant_key(code)) % len(others)]


def _members(study: Study, group: str) -> list[str]:
    """Those listed in the study file, and then the others as they came."""
    listed = required_plan(study).groups[group].participants
    joined = [p for p in study.participants if p.group == group and p.code not in listed]
    order = list(study.sessions)
    return [*listed, *(p.code for p in sorted(joined, key=lambda p: order.index(p.sessions[0])))]
