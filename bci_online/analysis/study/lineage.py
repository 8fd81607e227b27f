"""Where each session's model came from, how many trials it knows, and which one to go on with."""

from collections.abc import Iterable

import msgspec

from bci_online.core.plans.study_conditions import ModelOrigin, is_other_person
from bci_online.storage.folder_summary import SessionSummary

TRIALS_TO_TAKE_OVER = 20


def origin_after(source: SessionSummary) -> ModelOrigin:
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


def trace_models(sessions: dict[str, SessionSummary]) -> None:
    """Bring each origin up to date with corrected codes. Version 1 has none: match files."""
    readable = {name: session for name, session in sessions.items() if session.started}
    named = {s.recorded_as: s for s in readable.values() if s.recorded_as} | readable
    ended_with: dict[str | None, SessionSummary] = {}
    for session in sessions.values():
        origin = session.model_origin
        source = named.get(origin.session) if origin else None
        if origin and source:
            origin = msgspec.structs.replace(origin_after(source), file=origin.file)
        elif origin and origin.calibration in named:
            owner = named[origin.calibration].participant
            origin = msgspec.structs.replace(origin, participant=owner)
        elif not origin and session.start_model and (source := ended_with.get(session.start_model)):
            origin = origin_after(source)
        session.model_origin = origin
        if origin:
            session.other_persons_model = is_other_person(origin.participant, session.participant)
        if source:
            session.model_trials = source.model_trials
        session.model_trials += session.n_counted * session.adapts
        ended_with.setdefault(session.end_model, session)


def latest_model(sessions: Iterable[SessionSummary]) -> SessionSummary | None:
    """Go through one participant's sessions, and mark those whose model is passed over."""
    latest = None
    for session in sessions:
        if session.end_model and not (session.problem or session.other_persons_model):
            session.model_passed_over = latest is not None and not _takes_over(session, latest)
            latest = latest if session.model_passed_over else session
    return latest


def _takes_over(session: SessionSummary, latest: SessionSummary) -> bool:
    """A run that was hardly begun must not displace a model that knows the person."""
    if session.mode == "calibration" or (session.position and session.status == "complete"):
        return True
    origin = session.model_origin
    if origin and origin.session == latest.id:
        return True
    if origin is None or origin.start == "calibration":
        return session.n_trials > 0 or session.mode == "free"
    return session.model_trials >= min(TRIALS_TO_TAKE_OVER, latest.model_trials)
