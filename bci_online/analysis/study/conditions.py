"""The feedback that a participant's group gets, and the operator's decisions on groups."""

from bci_online.analysis.study.agenda import required_plan
from bci_online.analysis.study.history import Study
from bci_online.core.errors import OptionError
from bci_online.core.plans.study_conditions import PlanPosition, Sham, checked_code, participant_key
from bci_online.storage.notes import Assignment, add_assignment


def group_sham(study: Study, group: str, position: PlanPosition | None) -> Sham | None:
    """Return the sham as the study file has it: for this step, or for a run outside the plan."""
    plan = required_plan(study)
    step = plan.schedule[position.day, position.step] if position else None
    if group not in plan.groups or (step and (step.kind != "feedback" or not step.sham)):
        return None
    return plan.groups[group].sham


def sham_for(study: Study, code: str, position: PlanPosition | None) -> Sham | None:
    """Return the participant's sham, with a replay's partner resolved to a session."""
    group = position.group if position else study.participant(code).group
    if (sham := group_sham(study, group, position)) is None or (source := sham.replay) is None:
        return sham
    if source not in study.sessions:
        source = _session_to_replay(study, code, partner_of(study, code, group) or source, position)
    return Sham(replay=str(study.path_of(source).absolute()))


def partner_of(study: Study, code: str, group: str) -> str:
    """Return the yoked partner: the one once given, or else the n-th member for the n-th."""
    if not (other_group := required_plan(study).yoked_to(group)):
        return ""
    if given := study.participant(code).partner:
        return given
    if not (others := _members(study, other_group)):
        raise OptionError(f"the group '{other_group}' has nobody to replay; begin with that group.")
    peers = _members(study, group)
    turn = [*map(participant_key, (*peers, code))].index(participant_key(code)) % len(others)
    taken = [participant_key(study.participant(peer).partner) for peer in peers]
    return min(others[turn:] + others[:turn], key=lambda own: taken.count(participant_key(own)))


def assign(study: Study, code: str, group: str = "", partner: str = "") -> Assignment:
    """Put the operator's decision on record. It settles the conflicts that there are so far."""
    person, plan = study.participant(checked_code(code)), study.plan
    if not (group or partner):
        raise OptionError("there is nothing to assign; give a group or a partner.")
    readable = [own for own in study.sessions_of(code) if not own.problem]
    if not readable:
        raise OptionError(f"'{person.code}' has no session yet; list them in the study file.")
    groups = [*plan.groups] if plan and plan.groups else [s.group for s in readable if s.group]
    if group and group not in groups:
        raise OptionError(f"there is no group '{group[:100]}'; choose one of {', '.join(groups)}.")
    if partner:
        if not (source := required_plan(study).yoked_to(group or person.group)):
            raise OptionError(f"the group of '{person.code}' is not yoked; leave the partner out.")
        if (other := study.participant(partner)).group != source:
            raise OptionError(f"'{partner[:100]}' is not in the group '{source}'; choose a member.")
        partner = other.code
    folders = [study.path_of(own.id) for own in readable]
    listed_in = plan.group_of(code) if plan else ""
    return add_assignment(folders, person.code, group=group, partner=partner, listed_in=listed_in)


def _session_to_replay(study: Study, code: str, partner: str, position: PlanPosition | None) -> str:
    """A step replays the partner's same step, and a run outside the plan their latest."""
    for run in reversed(study.sessions_of(partner)):
        at = run.position
        fits = not position or (at and (at.day, at.step) == (position.day, position.step))
        is_true = run.mode == "feedback" and (run.accuracy is not None or run.erd) and not run.sham
        if fits and is_true and run.status == "complete":
            return run.id
    lacking = "completed a feedback run; run that first, or choose another feedback with --sham"
    if position:
        step = f"step {position.step} of day {position.day}"
        lacking = f"completed {step} with true feedback; run that first"
    raise OptionError(f"the sham feedback of '{code}' replays '{partner}', who has not {lacking}.")


def _members(study: Study, group: str) -> list[str]:
    """Those listed in the study file, and then the others as they joined."""
    listed = required_plan(study).groups[group].participants
    own = [person.code for person in study.participants if person.group == group]
    own.sort(key=lambda code: study.roster.place(code).joined_at)
    return [*(code for code in listed if code in own), *(c for c in own if c not in listed)]
