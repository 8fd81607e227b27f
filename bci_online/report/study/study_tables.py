"""A study's tables: participants, groups, decoders, baselines and sessions."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from xml.etree.ElementTree import Element

from bci_online.analysis.evaluation.metrics import counted
from bci_online.core.errors import BciError, DataError
from bci_online.core.wire.messages import Score
from bci_online.report import wording as words
from bci_online.report.markup import card, table, tag
from bci_online.report.measures import performance
from bci_online.report.study.study_curves import NO_RUNS
from bci_online.report.study.study_results import (
    NO_GROUP,
    Cohort,
    Mean,
    ParticipantResults,
    StudyResults,
    day_of,
    difference_of,
    mean_of,
    people_of,
    share_right,
)
from bci_online.report.wording import NOTHING
from bci_online.storage.folder_summary import SessionSummary

Pairs = list[tuple[Score, Score]]


def participants(cohort: Cohort, title: str) -> Element:
    headings = ("Participant", "Group", "Calibration", "Runs", "Trials", "Accuracy", "Chance limit")
    rows = [_participant(person, cohort) for person in cohort.people]
    note = (
        "Accuracy is of all counted feedback trials, with Wilson's 95% interval, and from the true "
        "scores also under sham. Calibration is the latest one's cross-validated accuracy."
    )
    listed = table((*headings, "Trusted only", "Remarks"), rows)
    return card(title, tag("div.last-text", listed), note=note, wide=True)


def _participant(person: ParticipantResults, cohort: Cohort) -> list[str]:
    summaries = [own.in_study.summary for own in person.sessions if own.in_study]
    fitted = [
        own.accuracy for own in summaries if own.mode == "calibration" and own.accuracy is not None
    ]
    figures = ["0", NOTHING, NOTHING, NOTHING]
    if own := performance(person.scores, cohort.classes):
        trusted = [score for score in person.scores if score.trusted]
        figures = [
            str(own.n_trials),
            f"{words.percent(own.accuracy)} ({words.percent_range(own.interval)})",
            words.percent(own.chance_limit),
            f"{words.percent(share_right(trusted))} of {len(trusted)}" if trusted else "none",
        ]
    counts = {
        "sham": sum(bool(own.sham) for own in summaries),
        "with another's model": sum(own.other_persons_model for own in summaries),
        "unfinished": sum(own.status != "complete" for own in summaries),
        "with classes that differ in eyes or muscle": sum(bool(own.confounds) for own in summaries),
    }
    return [
        person.code,
        NOTHING if person.group == NO_GROUP else person.group,
        words.percent(fitted[-1]) if fitted else NOTHING,
        str(len(person.runs)),
        *figures,
        ", ".join(f"{n} {what}" for what, n in counts.items() if n),
    ]


def groups(cohort: Cohort, title: str) -> Element:
    if not cohort.groups:
        raise DataError(NO_RUNS)
    by_day, measures, rows = cohort.by_day, {}, []
    for name, people in cohort.groups.items():
        curves = [list(person.curve(by_day).values()) for person in people]
        shares = [share_right(person.scores) for person in people]
        changes = [curve[-1] - curve[0] for curve in curves if len(curve) > 1]
        measures[name] = shares, changes
        change = _points(mean_of(changes)) if changes else NOTHING
        name = "Everyone" if list(cohort.groups) == [NO_GROUP] else name
        rows.append((name, str(len(people)), _percent(mean_of(shares)), change))
    for first, second in combinations(measures, 2):
        pairs = zip(measures[first], measures[second], strict=True)
        shown = [_points(difference_of(a, b)) if a and b else NOTHING for a, b in pairs]
        rows.append((f"{first} less {second}", "", shown[0], shown[1]))
    unit = "day" if by_day else "run"
    note = (
        "Means of the participants, each of whom counts once, with Student's 95% interval, and "
        "Welch's for a difference. An interval needs two participants, and none is corrected for "
        "several comparisons."
    )
    headings = ("Group", "Participants", "Accuracy", f"Last {unit} less first")
    return card(title, table(headings, rows), note=note, wide=True)


def decoders(cohort: Cohort, title: str) -> Element:
    by_pair: dict[tuple[str, str], list[Pairs]] = {}
    for person in cohort.people:
        for names, pairs in _paired(person).items():
            by_pair.setdefault(names, []).append(pairs)
    if not by_pair:
        raise DataError("no run had a second decoder beside its own.")
    rows = []
    for names, people in by_pair.items():
        main, other = ([share_right([p[side] for p in own]) for own in people] for side in (0, 1))
        gains = [a - b for a, b in zip(main, other, strict=True)]
        rows.append(
            (
                " against ".join(names),
                str(len(people)),
                str(sum(map(len, people))),
                *(words.percent(mean_of(shares).value) for shares in (main, other)),
                _points(mean_of(gains)),
                f"{sum(gain > 0 for gain in gains)} : {sum(gain < 0 for gain in gains)}",
            )
        )
    headings = ("Decoders", "Participants", "Trials", "Main", "Other", "Main less other")
    note = (
        "On the trials that both scored; means of the participants, with Student's 95% interval. "
        "Only the main decoder gave feedback, which may favour it."
    )
    return card(title, table((*headings, "Better : worse"), rows), note=note, wide=True)


def _paired(person: ParticipantResults) -> dict[tuple[str, str], Pairs]:
    found: dict[tuple[str, str], Pairs] = {}
    for run in person.runs:
        main = {score.trial: score for score in run.counted}
        for name, scores in run.compared.items():
            for other in counted(scores, run.rejected):
                if own := main.get(other.trial):
                    found.setdefault((own.decoder, name), []).append((own, other))
    return found


def baselines(results: StudyResults, title: str) -> Element | None:
    resting = [own for own in results.sessions if own.manifest.mode == "baseline"]
    if not resting:
        return None
    headings = ("Participant", "Day", "Mu peak", "SMR predictor")
    rows = [(person.code, *_first_baseline(person)) for person in people_of(resting)]
    note = "Each participant's first baseline that has enough rest with the eyes open."
    return card(title, table(headings, rows), note=note)


def _first_baseline(person: ParticipantResults) -> Sequence[str]:
    for session in person.sessions:
        try:
            own = session.baseline
        except BciError:
            continue
        if own.predictor is not None:
            return (
                str(day_of(session) or NOTHING),
                words.hertz(own.mu_peak),
                words.decibels(own.predictor),
            )
    return [NOTHING] * 3


def sessions(results: StudyResults, title: str) -> Element:
    listed = sorted(results.listed, key=lambda own: own.person.code.casefold())
    rows = [
        (
            own.person.code or NOTHING,
            str(own.summary.day or ("Extra" if own.summary.extra_visit else NOTHING)),
            own.summary.started[:16].replace("T", " ") or NOTHING,
            own.summary.mode or NOTHING,
            NOTHING if own.summary.mode == "baseline" else own.summary.decoder,
            str(own.summary.n_trials),
            NOTHING if own.summary.accuracy is None else words.percent(own.summary.accuracy),
            " ".join(
                _remarks(own.summary, own.person.group, results.unreadable.get(own.summary.id))
            ),
        )
        for own in listed
    ]
    headings = ("Participant", "Day", "Started", "Kind", "Decoder", "Trials", "Accuracy", "Remarks")
    return card(title, tag("div.dense.last-text", table(headings, rows)), wide=True)


def _remarks(own: SessionSummary, group: str, problem: str | None) -> Iterator[str]:
    if problem:
        yield f"Left out: {problem}"
    elif own.status != "complete":
        yield f"{own.status.capitalize()}."
    if own.group not in ("", group):
        yield f"Run in the group '{own.group}'."
    yield from own.enrolment.departures if own.enrolment else ()
    if own.sham:
        yield f"Sham, {own.sham}."
    if own.other_persons_model and own.model_origin:
        yield f"Model of {own.model_origin.participant}."
    if own.confounds:
        yield f"The classes differ mostly in the {' and '.join(own.confounds)}."
    yield from (f"Code corrected from '{correction.old}'." for correction in own.corrections)
    yield from (f"Note: {note.text}" for note in own.notes)


def _percent(mean: Mean) -> str:
    if mean.interval is None:
        return words.percent(mean.value)
    low, high = mean.interval
    return f"{words.percent(mean.value)} ({words.percent_range((max(low, 0), min(high, 1)))})"


def _points(mean: Mean) -> str:
    def signed(share: float) -> str:
        return f"{100 * share:+z.1f}".replace("-", "−")

    interval = f" ({' to '.join(map(signed, mean.interval))})" if mean.interval else ""
    return f"{signed(mean.value)} points{interval}"
