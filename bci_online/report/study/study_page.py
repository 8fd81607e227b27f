"""The parts of a study's report, in order."""

from functools import partial
from xml.etree.ElementTree import Element

from bci_online.analysis.study.plan_checks import edited_parts
from bci_online.report import wording as words
from bci_online.report.document import Part, document, section
from bci_online.report.markup import tag, tile
from bci_online.report.measures import performance
from bci_online.report.plotting import report_style
from bci_online.report.study import study_curves, study_erd, study_tables
from bci_online.report.study.study_results import (
    NO_CODE,
    NO_GROUP,
    Cohort,
    StudyResults,
    mean_of,
    people_of,
    share_right,
)


def study_page(results: StudyResults) -> str:
    record: dict[str, Part] = {
        "Resting baselines": partial(study_tables.baselines, results),
        "Every session": partial(study_tables.sessions, results),
    }
    with report_style():
        cohorts = [*map(_cohort, results.cohorts), study_erd.article(results.sessions)]
    notes = _caveats(results)
    return document(
        f"Study report · {results.study.name}",
        tag("h2", results.study.name),
        tag("p", _extent(results)),
        tag("p.caveat", " ".join(notes)) if notes else None,
        *cohorts,
        tag("article", section("Sessions", record)),
    )


def _extent(results: StudyResults) -> str:
    dates = sorted({session.manifest.started[:10] for session in results.sessions})
    when = f", {' to '.join(dict.fromkeys([dates[0], dates[-1]]))}" if dates else ""
    people = words.count(len(people_of(results.sessions)), "participant")
    return f"{people} and {words.count(len(results.sessions), 'session')}{when}."


def _caveats(results: StudyResults) -> list[str]:
    notes, summaries = [], [own.summary for own in results.listed]
    if results.study.plan_error:
        notes.append("The study file cannot be read, so groups are as the sessions recorded them.")
    notes += [conflict.message for conflict in results.study.conflicts]
    notes += results.study.warnings
    if edited := edited_parts(*(own.enrolment.plan for own in summaries if own.enrolment)):
        notes.append(f"The plan was edited during the study, in its {' and '.join(edited)}.")
    if len(results.cohorts) > 1:
        notes.append("Different classes, and simulated and real EEG, are reported apart.")
    counts = {
        "Left out as damaged": len(results.unreadable),
        "Unfinished, and counted as far as they went": sum(
            own.status not in ("complete", "damaged") for own in summaries
        ),
        "Run in another group than the one in which they count": sum(
            own.summary.group not in ("", own.person.group) for own in results.listed
        ),
        "Departing from the plan": sum(
            bool(own.enrolment and own.enrolment.departures) for own in summaries
        ),
        "Run with someone else's model": sum(own.other_persons_model for own in summaries),
        "Classes that differ mostly in eye or muscle activity": sum(
            bool(own.confounds) for own in summaries
        ),
        f"Taken as one participant, '{NO_CODE}'": sum(not s.participant for s in results.sessions),
    }
    return notes + [f"{what}: {words.count(n, 'session')}." for what, n in counts.items() if n]


def _cohort(cohort: Cohort) -> Element:
    heading = words.sentence(", ".join(cohort.classes))
    heading += " · the simulated person, not participants" * cohort.is_simulated
    curves: dict[str, Part] = {
        "By group": partial(study_curves.by_group, cohort),
        "By participant": partial(study_curves.by_participant, cohort),
    }
    tables: dict[str, Part] = {
        "Groups": partial(study_tables.groups, cohort),
        "Participants": partial(study_tables.participants, cohort),
        "Decoders side by side": partial(study_tables.decoders, cohort),
    }
    return tag(
        "article",
        tag("h2", heading),
        _verdict(cohort),
        section("Learning curves", curves),
        section("Accuracy", tables),
    )


def _verdict(cohort: Cohort) -> Element | None:
    if not (people := [person for own in cohort.groups.values() for person in own]):
        return None
    results = [performance(person.scores, cohort.classes) for person in people]
    n_above = sum(bool(own and own.is_above_chance) for own in results)
    tiles = []
    for name, members in cohort.groups.items():
        mean = mean_of([share_right(person.scores) for person in members])
        detail = f"mean of {words.count(len(members), 'participant')}"
        name = "Accuracy" if list(cohort.groups) == [NO_GROUP] else name
        tiles.append(tile(name, words.percent(mean.value), detail))
    runs = words.count(sum(len(person.runs) for person in people), "feedback run")
    trials = words.count(sum(len(person.scores) for person in people), "counted trial")
    return tag(
        "div.verdict.none",
        tag("p.headline", f"Above chance: {n_above} of {words.count(len(people), 'participant')}"),
        tag("p", f"From {trials} in {runs}."),
        tag("dl.tiles", *tiles),
    )
