"""Who came when, what was run, how it went, and whose model was used."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import msgspec

from bci_online.analysis.study.scan import scan
from bci_online.core.errors import BciError, OptionError
from bci_online.core.plans.study_conditions import ModelOrigin, is_other_person, participant_key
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
    """The latest session that ended with a model of this person's own."""


@dataclass
class Study:
    folder: Path
    sessions: dict[str, SessionSummary]
    """By id, oldest first."""
    participants: list[Participant]
    plan: StudyPlan | None
    plan_error: str | None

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
        return msgspec.structs.replace(_origin((named or ended)[0]), file=model.name)

    def overview(self) -> dict[str, object]:
        """All of it, for JSON."""
        return {
            "name": self.name,
            "participants": self.participants,
            "sessions": list(self.sessions.values()),
            "plan": self.plan,
            "plan_error": self.plan_error,
        }


def open_study(folder: Path) -> Study:
    """Read a study. Neither a damaged folder nor a faulty study file raises."""
    sessions = {session.id: session for session in sorted(scan(folder), key=start_order)}
    try:
        plan, plan_error = load_study_plan(folder), None
    except BciError as error:
        plan, plan_error = None, str(error)
    _trace_models(sessions)
    by_key: dict[str, list[SessionSummary]] = {}
    for session in sessions.values():
        if session.started:
            by_key.setdefault(participant_key(session.participant), []).append(session)
    people = {key: _participant(own) for key, own in by_key.items()}
    for code in plan.participants if plan else ():
        person = people.setdefault(participant_key(code), Participant(code))
        person.code, person.group = code, plan.group_of(code) if plan else ""
    return Study(folder, sessions, [people[key] for key in sorted(people)], plan, plan_error)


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


def _origin(source: SessionSummary) -> ModelOrigin:
    """Describe the model that `source` ended with."""
    if source.mode == "calibration" or source.model_origin is None:
        fitted_here = source.mode == "calibration"
        return ModelOrigin(
            session=source.id,
            calibration=source.id if fitted_here else "",
            participant=source.participant,
        )
    earlier = source.model_origin
    return ModelOrigin(
        session=source.id,
        calibration=earlier.calibration,
        participant=(earlier.start == "calibration" and earlier.participant) or source.participant,
        start=earlier.start,
    )


def _trace_models(sessions: dict[str, SessionSummary]) -> None:
    """Bring each origin up to date with corrected codes. Version 1 has none: match files."""
    ended_with: dict[str | None, SessionSummary] = {}
    for session in sessions.values():
        origin = session.model_origin
        if origin and origin.session in sessions and sessions[origin.session].started:
            origin = msgspec.structs.replace(_origin(sessions[origin.session]), file=origin.file)
        elif origin and origin.calibration in sessions and sessions[origin.calibration].started:
            owner = sessions[origin.calibration].participant
            origin = msgspec.structs.replace(origin, participant=owner)
        elif not origin and session.start_model and session.start_model in ended_with:
            origin = _origin(ended_with[session.start_model])
        session.model_origin = origin
        if origin:
            session.other_persons_model = is_other_person(origin.participant, session.participant)
        ended_with.setdefault(session.end_model, session)


def _participant(sessions: list[SessionSummary]) -> Participant:
    code = Counter(session.participant.strip() for session in sessions).most_common(1)[0][0]
    person = Participant(code, sessions=[session.id for session in sessions])
    day, date = 0, ""
    for session in sessions:
        day = session.position.day if session.position else day + (session.started[:10] != date)
        session.day, date = day, session.started[:10]
        person.group = (session.position and session.position.group) or person.group
        if session.mode == "feedback" and session.accuracy is not None:
            person.curve.append(session.id)
        if code and session.end_model and not (session.problem or session.other_persons_model):
            person.latest_model = session.id
    return person
