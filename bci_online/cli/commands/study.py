"""The commands that look at a study, and add to a session's record."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.output import printing
from bci_online.cli.output.printing import say, say_json, say_table
from bci_online.core.errors import BciError, FileError, OptionError
from bci_online.core.plans.study_conditions import ModelOrigin, Sham, is_other_person
from bci_online.core.plurals import count

if TYPE_CHECKING:
    from bci_online.analysis.study.history import Participant, Study
    from bci_online.storage.folder_summary import SessionSummary

SessionFolder = Annotated[Path, Argument(help="A session folder.")]


def study(
    folder: Annotated[Path, Argument(help="The folder of the sessions.")] = Path("sessions"),
    participant: Annotated[str | None, Option(help="List this participant's sessions.")] = None,
    json: options.Json = False,
) -> None:
    """List a study's participants, or one participant's sessions and next step."""
    from bci_online.analysis.study.agenda import agenda
    from bci_online.builder.study_steps import open_checked_study

    if not folder.is_dir():
        raise FileError(f"there is no folder {folder}; give the one that holds the sessions.")
    opened = open_checked_study(folder)
    if opened.plan_error:
        printing.note(f"warning: {opened.plan_error}")
    for warning in opened.warnings:
        printing.note(f"warning: {warning}")
    for conflict in opened.conflicts:
        printing.note(f"warning: {conflict.message} Decide with: bci-online assign.")
    if participant is None:
        say_json(opened.overview()) if json else _say_study(opened)
    elif json:
        steps = agenda(opened, participant) if opened.plan and participant else None
        own = opened.sessions_of(participant)
        say_json({"participant": opened.participant(participant), "sessions": own, "agenda": steps})
    else:
        _say_participant(opened, opened.participant(participant))


def note(session: SessionFolder, text: Annotated[str, Argument(help="The note.")]) -> None:
    """Add a timed note to a session."""
    from bci_online.storage.notes import add_note

    say(f"Noted at {add_note(session, text).time}.")
    _renew_report(session)


def correct(
    session: SessionFolder,
    participant: Annotated[str, Argument(help="The right code.")],
    reason: Annotated[str, Option(help="Kept with the correction.")] = "",
) -> None:
    """Correct a session's participant code; the old one stays on record."""
    from bci_online.analysis.study.history import open_study
    from bci_online.storage.notes import correct_participant

    done = correct_participant(session, participant, reason)
    say(f"Corrected from '{done.old}' to '{done.new}'.")
    for conflict in open_study(session.resolve().parent).conflicts:
        printing.note(f"warning: {conflict.message} Decide with: bci-online assign.")
    _renew_report(session)


def assign(
    participant: Annotated[str, Argument(help="The participant's code.")],
    group: Annotated[str, Option(help="Their group from now on.")] = "",
    partner: Annotated[str, Option(help="Whose feedback their yoked sham replays.")] = "",
    out: Annotated[Path, Option(help="The folder of the sessions.")] = Path("sessions"),
) -> None:
    """Decide a participant's group or yoked partner; the decision stays on record."""
    from bci_online.analysis.study import conditions
    from bci_online.analysis.study.history import open_study

    say(str(conditions.assign(open_study(out), participant, group, partner)))


def _renew_report(session: Path) -> None:
    from bci_online.storage.manifest import REPORT

    if (session / REPORT).exists():
        from bci_online.report import write_report

        try:
            write_report([session])
        except BciError as error:
            printing.note(f"warning: its report is now out of date, as {error}")


def choose_model(model: Path | None, participant: str, folder: Path) -> tuple[Path, ModelOrigin]:
    """Return the model that was named, or else the participant's latest, with its origin."""
    from bci_online.analysis.study.history import open_study, trace_model

    if model is None and not participant:
        raise OptionError("there is no model to run; give --model, --participant or --resume.")
    if model is None:
        model = open_study(folder).latest_model(participant)
        printing.note(f"Model: {model}")
    origin = trace_model(model, folder)
    if is_other_person(origin.participant, participant):
        printing.note(
            f"warning: this model was calibrated on {origin.participant}, not on {participant}; "
            "the report will say so."
        )
    elif origin.participant and not participant.strip():
        printing.note(f"warning: this model is {origin.participant}'s, and the run has no code.")
    return model, origin


def parse_sham(text: str | None) -> Sham | None:
    if text is None:
        return None
    if Path(text).is_dir():
        return Sham(replay=str(Path(text).resolve()))
    with suppress(ValueError):
        rate = float(text[:-1]) / 100 if text.endswith("%") else float(text)
        if 0 <= rate <= 1:
            return Sham(hit_rate=rate)
    raise OptionError(
        f"--sham is '{text}'; give a hit rate such as 0.7, a session folder, or none."
    )


def _say_study(opened: "Study") -> None:
    rows = []
    for person in opened.participants:
        own = [opened.sessions[name] for name in person.sessions]
        curve = " ".join(f"{opened.sessions[name].accuracy:.0%}" for name in person.curve[-8:])
        last = own[-1].started[:10] if own else ""
        step = _next_step(opened, person)
        rows.append((person.code or "(no code)", person.group, str(len(own)), last, curve, step))
    say_table(("participant", "group", "sessions", "last", "latest accuracies", "next"), rows)
    for session in opened.sessions.values():
        if session.problem:
            say(f"Damaged: {session.id}: {session.problem}")
        elif session.resumable:
            say(f"Interrupted; go on with: bci-online run --resume {opened.folder / session.id}")
        elif session.finishable:
            say(f"Interrupted; close it with: bci-online finish {opened.folder / session.id}")


def _say_participant(opened: "Study", person: "Participant") -> None:
    own = opened.sessions_of(person.code)
    header = ("session", "day", "protocol", "status", "trials", "accuracy", "remarks")
    say_table(header, map(_session_row, own))
    for session in own:
        for written in session.notes:
            say(f"Note on {session.id} at {written.time}: {written.text}")
    if person.latest_model:
        n_trials = opened.sessions[person.latest_model].model_trials
        say(f"Latest model: {opened.latest_model(person.code)}")
        origin = opened.origin_of(opened.latest_model(person.code))
        say(f"It knows {count(n_trials, 'trial')}. {origin}.")
    if person.partner:
        say(f"Yoked to: {person.partner}")
    if step := _next_step(opened, person):
        say(f"Next: {step}")


def _session_row(session: "SessionSummary") -> list[str]:
    origin = session.model_origin
    remarks = [
        session.problem or session.no_model,
        *(session.enrolment.departures if session.enrolment else ()),
        session.erd
        and f"rewarded: attempts {session.erd.attempts.words}, rest {session.erd.rest.words}",
        session.sham and f"sham, {session.sham}",
        session.other_persons_model and origin and f"model of {origin.participant}",
        *(f"code was '{correction.old}'" for correction in session.corrections),
    ]
    accuracy = "" if session.accuracy is None else f"{session.accuracy:.1%}"
    day = "extra" if session.extra_visit else session.day
    facts = (session.id, day, session.protocol or "", session.status, session.n_trials)
    return [*map(str, facts), accuracy, "; ".join(str(remark) for remark in remarks if remark)]


def _next_step(opened: "Study", person: "Participant") -> str:
    from bci_online.analysis.study.agenda import agenda

    if opened.plan is None or not person.code:
        return ""
    step = agenda(opened, person.code).next
    return f"day {step.day}, step {step.step}: {step.kind}" if step else "finished"
