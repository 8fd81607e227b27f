"""Gives any session of a study's participant the plan's condition and language, or says why not."""

from dataclasses import replace
from pathlib import Path

import msgspec

from bci_online.analysis.study.conditions import group_sham, partner_of, sham_for
from bci_online.analysis.study.history import Study, open_study
from bci_online.analysis.study.plan_checks import last_edit
from bci_online.builder.checks import check_sham
from bci_online.builder.options import SessionOptions
from bci_online.core.errors import OptionError
from bci_online.core.plans.protocol import STUDY_FILE
from bci_online.core.plans.study_conditions import Enrolment, Sham, participant_key

Departure = str | None


def enrolled(options: SessionOptions, folder: Path) -> SessionOptions:
    """Take `checked` options, and the folder of sessions that the new one will join."""
    if not options.participant.strip() or not (folder / STUDY_FILE).exists():
        return options
    study = open_study(folder)
    person = study.participant(options.participant)
    group = options.position.group if options.position else person.group
    cautions = [conflict.message for conflict in person.conflicts]
    if (plan := study.plan) is None:
        found = [f"the study file cannot be read, so the condition of {person.code} is not known"]
        return _with_record(options, Enrolment(group=group), found, cautions)
    options, of_language = _in_language(options, plan.language_of(person.code))
    options, of_feedback = _with_feedback(options, study, group)
    is_yoked = options.sham and options.sham.replay and not of_feedback
    partner = partner_of(study, person.code, group) if is_yoked else ""
    cautions += filter(None, [last_edit(study.checksums, study.sessions.values())])
    enrolment = Enrolment(group=group, partner=partner, plan=study.checksums)
    return _with_record(options, enrolment, [*filter(None, (of_feedback, of_language))], cautions)


def _with_record(
    options: SessionOptions, enrolment: Enrolment, reasons: list[str], cautions: list[str]
) -> SessionOptions:
    departures = tuple(f"This session departs from the plan: {reason}." for reason in reasons)
    enrolment = msgspec.structs.replace(enrolment, departures=departures)
    return replace(options, enrolment=enrolment, plan_warnings=(*departures, *cautions))


def _in_language(options: SessionOptions, planned: str | None) -> tuple[SessionOptions, Departure]:
    if (protocol := options.protocol) is None or planned in (None, protocol.language):
        return options, None
    departure = f"its screen is in '{protocol.language}', and not in '{planned}'"
    if options.language:
        return options, departure
    try:
        return replace(options, protocol=protocol.in_language(str(planned))), None
    except OptionError:
        return options, f"{departure}, as its protocol has texts of its own"


def _with_feedback(
    options: SessionOptions, study: Study, group: str
) -> tuple[SessionOptions, Departure]:
    code, groups = options.participant.strip(), study.plan.groups if study.plan else {}
    if options.kind != "run" or options.position:
        return options, None
    shown = f"sham feedback ({options.sham})" if options.sham else "true feedback"
    if groups and group not in groups:
        return options, f"{code} is in none of its groups, and gets {shown}"
    if (planned := group_sham(study, group, None)) is None:
        return options, f"{code} gets {shown}, and not true feedback" if options.sham else None
    departure = f"{code} gets {shown}, and not the sham of the group '{group}'"
    if options.sham or options.true_feedback:
        return options, None if _is_as_planned(options, planned, study, group) else departure
    try:
        check_sham(replace(options, sham=planned))
    except OptionError:
        return options, f"{departure}, which this kind of run cannot show"
    return replace(options, sham=sham_for(study, code, None)), None


def _is_as_planned(options: SessionOptions, planned: Sham, study: Study, group: str) -> bool:
    chosen = options.sham
    if not (chosen and planned.replay and (replayed := study.sessions.get(chosen.replayed_name))):
        return chosen == planned
    try:
        source = partner_of(study, options.participant, group) or planned.replay
    except OptionError:
        return False
    return source == replayed.id or participant_key(source) == participant_key(replayed.participant)
