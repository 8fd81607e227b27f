"""Each participant's group and yoked partner: given once, and changed only by the operator.

The record is gone through in the order in which it was made. A session that disagrees with what
its participant had by then, as after a corrected code, changes nothing and makes a conflict.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from typing import Literal

import msgspec

from bci_online.core.plans.study_conditions import participant_key
from bci_online.core.plans.study_plan import StudyPlan
from bci_online.storage.folder_summary import SessionSummary
from bci_online.storage.notes import Assignment


class Conflict(msgspec.Struct):
    """The participant keeps what they have until the operator picks one of `choices`."""

    about: Literal["group", "partner"]
    message: str
    choices: list[str]


@dataclass
class Place:
    """What one code stands for in the study."""

    group: str = ""
    partner: str = ""
    joined_at: float = 0.0
    arrivals: dict[str, float] = field(default_factory=dict)
    """When each of its sessions came to it."""
    group_decision: Assignment | None = None
    partner_decision: Assignment | None = None


class Roster:
    def __init__(self, sessions: Mapping[str, SessionSummary], plan: StudyPlan | None) -> None:
        self._sessions, self._plan = sessions, plan
        self._by_first_name = {s.recorded_as: s for s in sessions.values()} | dict(sessions)
        self._places: dict[str, Place] = defaultdict(Place)
        self._owners: dict[str, str] = {}
        self._partners: dict[str, str] = {}
        events = [event for own in sessions.values() if own.started for event in self._events(own)]
        for _, happen in sorted(events, key=lambda event: event[0]):
            happen()

    def place(self, code: str) -> Place:
        return self._places[participant_key(code)]

    def group(self, code: str) -> str:
        return self.place(code).group or self._listed_in(code)

    def conflicts(self, code: str) -> list[Conflict]:
        return [own for own in (self._of_group(code), self._of_partner(code)) if own]

    def _events(self, session: SessionSummary) -> Iterator[tuple[float, Callable[[], None]]]:
        when = _seconds(session.started)
        first = session.corrections[0].old if session.corrections else session.participant
        yield when, partial(self._begin, session, first, when)
        for correction in session.corrections:
            when = max(when, _seconds(correction.time))
            yield when, partial(self._move, session, correction.new, when)
        for assignment in session.assignments:
            yield _seconds(assignment.time), partial(self._decide, assignment)

    def _begin(self, session: SessionSummary, code: str, when: float) -> None:
        if session.enrolment:
            self._partners[session.id] = session.enrolment.partner
        elif (replayed := self._replayed(session)) and self._is_yoked(session.group):
            self._partners[session.id] = self._owners.get(replayed.id, replayed.participant)
        self._arrive(session, code, when, session.group)

    def _move(self, session: SessionSummary, code: str, when: float) -> None:
        left = self.place(self._owners[session.id])
        del left.arrivals[session.id]
        # What only this session gave was meant for the person, not for the mistaken code.
        if not (left.group_decision or any(self._sessions[name].group for name in left.arrivals)):
            left.group = ""
        if not (left.partner_decision or any(map(self._partners.get, left.arrivals))):
            left.partner = ""
        self._arrive(
            session, code, when, session.group and (self._listed_in(code) or session.group)
        )

    def _arrive(self, session: SessionSummary, code: str, when: float, group: str) -> None:
        place = self.place(code)
        self._owners[session.id], place.arrivals[session.id] = code, when
        if group and not place.group:
            place.group, place.joined_at = group, when
        if session.group == place.group:
            place.partner = place.partner or self._partners.get(session.id, "")

    def _decide(self, decision: Assignment) -> None:
        place = self.place(decision.participant)
        if decision.group and decision.group != place.group:
            place.group, place.joined_at = decision.group, _seconds(decision.time)
            place.partner, place.partner_decision = "", None
        if decision.group:
            place.group_decision = decision
        if decision.partner:
            place.partner, place.partner_decision = decision.partner, decision

    def _of_group(self, code: str) -> Conflict | None:
        place, group, listed = self.place(code), self.group(code), self._listed_in(code)
        decision, claims = place.group_decision, {}
        for name, arrived in place.arrivals.items():
            if (other := self._sessions[name].group) and _is_open(arrived, decision):
                claims[other] = f"{name} was run in '{other}'"
        if listed and not (decision and decision.listed_in == listed):
            claims[listed] = f"the study file lists them in '{listed}'"
        claims.pop(group, None)
        choices, reasons = [group, *claims], [*claims.values()]
        if self._plan and self._plan.groups:
            if group and group not in self._plan.groups:
                choices = [*self._plan.groups]
                reasons.append("the study file has no such group")
            choices = [name for name in choices if name in self._plan.groups]
        if not reasons:
            return None
        message = f"{code} is in the group '{group}', but {' and '.join(reasons)}."
        return Conflict("group", message, choices)

    def _of_partner(self, code: str) -> Conflict | None:
        place, claims = self.place(code), {}
        if not place.partner or not self._is_yoked(place.group):
            return None
        for name, arrived in place.arrivals.items():
            session = self._sessions[name]
            if not (other := self._partners.get(name)) or session.group != place.group:
                continue
            if replayed := self._replayed(session):
                other = replayed.participant
                arrived = max(arrived, self.place(other).arrivals.get(replayed.id, 0.0))
            if _is_open(arrived, place.partner_decision):
                claims[participant_key(other)] = other, f"{name} replayed a session of {other}"
        claims.pop(participant_key(place.partner), None)
        choices = [place.partner, *(other for other, _ in claims.values())]
        reasons = [reason for _, reason in claims.values()]
        source = self._plan.yoked_to(place.group) if self._plan else ""
        if self.group(place.partner) != source:
            reasons.append(f"{place.partner} is not in the group '{source}'")
            choices += [*self._owners.values(), *(self._plan.participants if self._plan else ())]
        if not reasons:
            return None
        fitting = {participant_key(own): own for own in choices if self.group(own) == source}
        message = f"{code} is yoked to {place.partner}, but {' and '.join(reasons)}."
        return Conflict("partner", message, [*fitting.values()])

    def _replayed(self, session: SessionSummary) -> SessionSummary | None:
        name = session.sham.replayed_name if session.sham else ""
        return self._by_first_name.get(name) if name else None

    def _is_yoked(self, group: str) -> bool:
        return bool(self._plan and self._plan.yoked_to(group))

    def _listed_in(self, code: str) -> str:
        return self._plan.group_of(code) if self._plan else ""


def _is_open(since: float, decision: Assignment | None) -> bool:
    return decision is None or since > _seconds(decision.time)


def _seconds(time: str) -> float:
    return datetime.fromisoformat(time).timestamp()
