"""What is on record about a session: its place in the study, its model's origin, and notes."""

from contextlib import suppress
from xml.etree.ElementTree import Element

from bci_online.core.errors import BciError
from bci_online.core.plans.study_conditions import is_other_person
from bci_online.core.wire.messages import ShamFeedback
from bci_online.report import wording as words
from bci_online.report.markup import card, table, tag
from bci_online.report.session_facts import SessionFacts
from bci_online.storage.manifest import EARLIER_MODEL
from bci_online.storage.model_file import describe_model


def caveats(session: SessionFacts) -> list[str]:
    notes, origin = [], session.model_origin
    if sham := session.manifest.sham:
        notes.append(
            f"The participant saw sham feedback ({sham}){_shown(session)}. "
            "All other figures here are from the true scores."
        )
    if origin and is_other_person(origin.participant, session.participant):
        notes.append(f"The model is someone else's: it was calibrated on {origin.participant}.")
    elif origin and origin.participant and not session.participant:
        notes.append(f"The run has no code, and its model is that of {origin.participant}.")
    if corrections := session.stored.notes.corrections:
        notes.append(f"The participant's code was corrected; it was '{corrections[0].old}'.")
    if (listed := session.in_study) and listed.summary.group not in ("", listed.person.group):
        notes.append(
            f"It was run in the group '{listed.summary.group}', "
            f"and the participant is in '{listed.person.group}'."
        )
    if enrolment := session.manifest.enrolment:
        notes += enrolment.departures
    return notes


def facts(session: SessionFacts) -> dict[str, str]:
    found = {}
    if at := session.manifest.position:
        found["Plan"] = f"Day {at.day}, step {at.step}" + f", group {at.group}" * bool(at.group)
    elif session.in_study and session.in_study.summary.extra_visit:
        found["Plan"] = "An extra visit, on which no step of the plan was run"
    if session.manifest.mode in ("feedback", "free"):
        found["Model"] = str(session.model_origin or "Its origin was not recorded")
    if session.is_calibration and (earlier := _earlier_fits(session)):
        found["Earlier fits"] = (
            f"{', '.join(earlier)}. This report is of the last; "
            "the best of several accuracies is a little optimistic."
        )
    return found


def _earlier_fits(session: SessionFacts) -> list[str]:
    fits = []
    for path in sorted(session.stored.folder.glob(EARLIER_MODEL.format("*"))):
        with suppress(BciError):
            result = describe_model(path).calibration
            fits.append(f"{result.decoder} {words.percent(result.accuracy)}")
    return fits


def notes(session: SessionFacts, title: str) -> Element | None:
    written = session.stored.notes
    rows = [(note.time, note.trial, note.text) for note in written.notes]
    rows += [
        (c.time, None, f"Code corrected from '{c.old}' to '{c.new}'. {c.reason}".strip())
        for c in written.corrections
    ]
    rows += [(decision.time, None, str(decision)) for decision in written.assignments]
    if not rows:
        return None
    rows.sort(key=lambda row: row[0])
    cells = [
        (time[:19].replace("T", " "), str(trial or words.NOTHING), text)
        for time, trial, text in rows
    ]
    return card(title, tag("div.prose.notes", table(("Time", "Trial", "Note"), cells)), wide=True)


def shown_classes(session: SessionFacts) -> dict[int | None, ShamFeedback]:
    """What the participant saw in place of each trial's score."""
    shown = session.stored.messages_of(ShamFeedback)
    return {own.trial: own for own in shown if own.replaces in ("score", "reward")}


def _shown(session: SessionFacts) -> str:
    shown = shown_classes(session)
    if session.erd:
        n_rewards = sum(own.rewarded for own in shown.values())
        return f", with {words.count(n_rewards, 'reward')}"
    hits = [shown[s.trial].predicted == s.label for s in session.counted if s.trial in shown]
    return f", with {sum(hits)} hits in {words.count(len(hits), 'trial')}" if hits else ""
