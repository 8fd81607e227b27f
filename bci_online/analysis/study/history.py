"""Who came when, what was run, how it went, and whose model was used."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import msgspec

from bci_online.analysis.study.lineage import latest_model, origin_after, trace_models
from bci_online.analysis.study.plan_checks import checksums, last_edit, plan_warnings
from bci_online.analysis.study.roster import Conflict, Roster
from bci_online.analysis.study.scan import originals, scan
from bci_online.core.errors import BciError, OptionError
from bci_online.core.plans.study_conditions import ModelOrigin, participant_key
from bci_online.core.plans.study_plan import StudyPlan, load_study_plan
from bci_online.storage import manifest as names
from bci_online.storage.folder_summary import SessionSummary, model_checksum


class Participant(msgspec.Struct):
    """`sessions` and `curve` hold session ids, oldest first. The code may be empty."""

    code: str
    group: str = ""
    sessions: list[str] = []
    curve: list[str] = []
    """The learning curve: the feedback runs that have an accuracy."""
    latest_model: str | None = None
    """The session whose model this person goes on with."""
    partner: str = ""
    """Whose feedback they are shown, once a yoked sham has given them someone."""
    conflicts: list[Conflict] = []


@dataclass
class Study:
    folder: Path
    sessions: dict[str, SessionSummary]
    """By id, oldest first, and without copies."""
    participants: list[Participant]
    plan: StudyPlan | None
    plan_error: str | None
    copies: dict[str, SessionSummary]
    roster: Roster = field(compare=False)
    checksums: dict[str, int]
    """Of the plan's parts and protocols, as they were read."""

    @property
    def warnings(self) -> list[str]:
        """What the operator should look into, other than the participants' conflicts."""
        counted = originals(self.sessions.values())
        found = [
            f"{name} is a copy of {counted[copy.identity].id}, and is not counted."
            for name, copy in self.copies.items()
        ]
        groups = {person.code: person.group for person in self.participants}
        if self.plan:
            found += plan_warnings(self.plan, groups, self.sessions.values())
            found += filter(None, [last_edit(self.checksums, self.sessions.values())])
        return found

    @property
    def conflicts(self) -> list[Conflict]:
        return [conflict for person in self.participants for conflict in person.conflicts]

    @property
    def name(self) -> str:
        return (self.plan and self.plan.name) or self.folder.resolve().name

    def participant(self, code: str) -> Participant:
        """A new code gives a participant with no history."""
        known = (p for p in self.participants if participant_key(p.code) == participant_key(code))
        return next(known, Participant(code.strip()))

    def sessions_of(self, code: str) -> list[SessionSummary]:
        return [self.sessions[name] for name in self.participant(code).sessions]

    def path_of(self, session: str) -> Path:
        """Only the id of a listed session becomes a path."""
        if session not in self.sessions:
            raise OptionError(f"the study has no session '{session[:100]}'; choose a listed one.")
        return self.folder / session

    def latest_model(self, code: str) -> Path:
        if (session := self.participant(code).latest_model) is None:
            raise OptionError(f"'{code}' has no model in {self.folder}; calibrate first.")
        return self.folder / session / names.END_MODEL

    def origin_of(self, model: Path) -> ModelOrigin:
        """Trace a model file, also one that was copied out of its session."""
        checksum = model_checksum(model)
        ended = [s for s in self.sessions.values() if checksum and s.end_model == checksum]
        named = [s for s in ended if s.id == model.resolve().parent.name]
        if not ended:
            return ModelOrigin(file=model.name)
        return msgspec.structs.replace(origin_after((named or ended)[0]), file=model.name)

    def overview(self) -> dict[str, object]:
        """All of it, for JSON."""
        return {
            "name": self.name,
            "participants": self.participants,
            "sessions": list(self.sessions.values()),
            "plan": self.plan,
            "checksums": self.checksums,
            "plan_error": self.plan_error,
            "warnings": self.warnings,
        }


def open_study(folder: Path) -> Study:
    """Read a study. Neither a damaged folder nor a faulty study file raises."""
    found = sorted(scan(folder), key=start_order)
    counted = originals(found)
    copies = {own.id: own for own in found if counted.get(own.identity, own) is not own}
    sessions = {own.id: own for own in found if own.id not in copies}
    try:
        plan, plan_error = load_study_plan(folder), None
        edition = checksums(plan, folder) if plan else {}
    except BciError as error:
        plan, plan_error, edition = None, str(error), {}
    trace_models(sessions)
    by_key: dict[str, list[SessionSummary]] = {}
    for session in sessions.values():
        if session.started:
            by_key.setdefault(participant_key(session.participant), []).append(session)
    people = {key: _participant(own) for key, own in by_key.items()}
    for code in plan.participants if plan else ():
        people.setdefault(participant_key(code), Participant(code)).code = code
    roster, in_order = Roster(sessions, plan), [people[key] for key in sorted(people)]
    for person in in_order:
        person.group, person.partner = roster.group(person.code), roster.place(person.code).partner
        person.conflicts = roster.conflicts(person.code)
    return Study(folder, sessions, in_order, plan, plan_error, copies, roster, edition)


def trace_model(model: Path, folder: Path) -> ModelOrigin:
    """Look for a model's origin in the study that it lies in, or else in the study `folder`."""
    if (model.parent / names.MANIFEST).exists():
        folder = model.resolve().parents[1]
    try:
        return open_study(folder).origin_of(model)
    except BciError:  # Loading the model will say what is wrong with it.
        return ModelOrigin(file=model.name)


def start_order(session: SessionSummary) -> tuple[float, str]:
    when = datetime.fromisoformat(session.started).timestamp() if session.started else 0.0
    return when, session.id


def _participant(sessions: list[SessionSummary]) -> Participant:
    code = Counter(session.participant.strip() for session in sessions).most_common(1)[0][0]
    person = Participant(code, sessions=[session.id for session in sessions])
    runs = (session for session in sessions if session.mode == "feedback")
    person.curve = [run.id for run in runs if run.accuracy is not None]
    if (latest := latest_model(sessions)) and code:
        person.latest_model = latest.id
    _number_days(sessions)
    return person


def _number_days(sessions: list[SessionSummary]) -> None:
    """A session outside the plan belongs to the plan's day only if that was on the same date."""
    by_date: dict[str, list[SessionSummary]] = {}
    for session in sessions:
        by_date.setdefault(session.started[:10], []).append(session)
    follows_plan, n_extra = any(session.position for session in sessions), 0
    for number, visit in enumerate(by_date.values(), 1):
        planned = [session.position.day for session in visit if session.position]
        day = planned[0] if planned else 0 if follows_plan else number
        n_extra += not day
        for session in visit:
            day = session.position.day if session.position else day
            session.day, session.extra_visit = day, 0 if day else n_extra
