"""What is suspect in a study file that can be read: names that fit nobody, and edits."""

import re
import zlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

import msgspec

from bci_online.core.plans.study_conditions import participant_key
from bci_online.core.plans.study_plan import StudyPlan, step_protocol
from bci_online.storage.folder_summary import SessionSummary

_LOOK_ALIKE = str.maketrans("oil", "011")


def plan_warnings(
    plan: StudyPlan, groups: Mapping[str, str], sessions: Collection[SessionSummary]
) -> Iterator[str]:
    """`groups` gives the group of each code that has a session or is listed."""
    known = set(map(participant_key, groups))
    for name, group in plan.groups.items():
        partner = group.sham.replay if group.sham else None
        if partner == name:
            yield f"In the study file, the group '{name}' replays itself; name the other group."
        elif partner and not (
            partner in plan.groups
            or participant_key(partner) in known
            or any(session.id == partner for session in sessions)
        ):
            yield (
                f"In the study file, the group '{name}' replays '{partner}', which is no group, "
                f"participant or session of the study; the groups are {', '.join(plan.groups)}."
            )
    for code in plan.languages:
        if participant_key(code) not in known and (plan.participants or look_alike(code, groups)):
            yield (
                f"The study file gives a language to '{code}', who is in no group and has no "
                f"session{_or_rather(code, groups)}."
            )
    for code, group_name in groups.items():
        if code and (twin := look_alike(code, plan.participants)) and not plan.group_of(code):
            yield f"'{code}' has sessions, but the study file lists '{twin}'; correct one of them."
        elif code and plan.groups and not group_name:
            yield f"'{code}' has sessions, but is in no group."


def unlisted_warning(plan: StudyPlan, code: str) -> str | None:
    """For someone who is about to be given a group, in a study that lists its participants."""
    if not plan.participants or plan.group_of(code):
        return None
    return f"The study file does not list '{code}'{_or_rather(code, plan.participants)}."


def look_alike(code: str, others: Iterable[str]) -> str | None:
    """Find the code that a slip would turn into this one: P01 for P1, PO1 or P-01."""
    differing = (other for other in others if participant_key(other) != participant_key(code))
    return next((other for other in differing if _outline(other) == _outline(code)), None)


def checksums(plan: StudyPlan, folder: Path) -> dict[str, int]:
    """One for each part of the plan that all share, and one for each protocol that it names.

    Listing more participants changes none, and neither does moving the study's `folder`.
    """
    shams = {name: group.sham for name, group in plan.groups.items()}
    parts = {"steps": _as_written(plan.days), "groups": shams, "language": plan.language}
    for step in {(s.kind, s.protocol): s for day in plan.days for s in day.steps}.values():
        protocol = step_protocol(folder, step)
        as_run = msgspec.structs.replace(protocol, folder="", description="")
        parts[f"protocol {step.protocol or protocol.name}"] = _as_written(as_run)
    return {
        name: zlib.crc32(msgspec.json.encode(part, order="deterministic"))
        for name, part in parts.items()
    }


def edited_parts(*editions: Mapping[str, int]) -> list[str]:
    """Compare `checksums`. A part that an edition lacks is not known to differ."""
    parts = dict.fromkeys(part for edition in editions for part in edition)
    return [part for part in parts if len({own[part] for own in editions if part in own}) > 1]


def last_edit(now: Mapping[str, int], sessions: Iterable[SessionSummary]) -> str | None:
    """Say which `checksums` have changed since the latest session that followed the study file."""
    followed = [(own.id, own.enrolment.plan) for own in sessions if own.enrolment]
    if not (followed := [(name, before) for name, before in followed if before]):
        return None
    name, before = followed[-1]
    if not (changed := edited_parts(now, before)):
        return None
    return (
        f"The plan has been edited since {name}, in its {' and '.join(changed)}; "
        "sessions from now on follow it as it is."
    )


def _as_written(value: object) -> object:
    """Without the defaults, so that a key which a later version adds is no edit."""
    if isinstance(value, tuple):
        return list(map(_as_written, value))
    if isinstance(value, dict):
        return {key: _as_written(own) for key, own in value.items()}
    if not isinstance(value, msgspec.Struct):
        return value
    pairs = ((field, getattr(value, field.name)) for field in msgspec.structs.fields(value))
    return {field.name: _as_written(own) for field, own in pairs if own not in (field.default, {})}


def _or_rather(code: str, others: Iterable[str]) -> str:
    return f", but there is '{twin}'" if (twin := look_alike(code, others)) else ""


def _outline(code: str) -> str:
    plain = re.sub(r"[\W_]", "", participant_key(code)).translate(_LOOK_ALIKE)
    return re.sub(r"(?<!\d)0+", "", plain)
