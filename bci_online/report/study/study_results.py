"""A study's sessions, sorted by task, participant and group, and its statistics.

Trials of one person are not independent of each other, so groups and decoders are compared
between participants' means.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import stats

from bci_online.analysis.study.selection import Selected
from bci_online.core.errors import BciError
from bci_online.core.plans.study_conditions import participant_key
from bci_online.core.wire.messages import Score
from bci_online.report.measures import Interval, is_right
from bci_online.report.session_facts import SessionFacts

NO_CODE, NO_GROUP, SHAM_GROUP = "No code", "No group", "Sham, no group"


class Mean(NamedTuple):
    """With Student's 95% interval, which needs two values that differ."""

    value: float
    interval: Interval | None


@dataclass
class ParticipantResults:
    code: str
    group: str
    sessions: list[SessionFacts] = field(default_factory=list)

    @property
    def runs(self) -> list[SessionFacts]:
        return [own for own in self.sessions if own.manifest.mode == "feedback" and own.counted]

    @property
    def scores(self) -> list[Score]:
        return [score for run in self.runs for score in run.counted]

    def curve(self, by_day: bool) -> dict[int, float]:
        """Return the accuracy by day, without extra visits, or by run."""
        pooled: dict[int, list[Score]] = {}
        for number, run in enumerate(self.runs, 1):
            pooled.setdefault(day_of(run) if by_day else number, []).extend(run.counted)
        return {step: share_right(pooled[step]) for step in sorted(pooled) if step}


@dataclass
class Cohort:
    """Sessions whose accuracies can be compared: of the same classes, and all real or all not."""

    classes: list[str]
    is_simulated: bool
    people: list[ParticipantResults]

    @property
    def groups(self) -> dict[str, list[ParticipantResults]]:
        """Of the participants who have had feedback."""
        groups: dict[str, list[ParticipantResults]] = {}
        for person in self.people:
            if person.runs:
                groups.setdefault(person.group, []).append(person)
        return groups

    @property
    def by_day(self) -> bool:
        return any(len(person.curve(by_day=True)) > 1 for person in self.people)


class StudyResults:
    def __init__(self, selected: Sequence[Selected]) -> None:
        self.listed, self.study = selected, selected[0].study
        self.sessions: list[SessionFacts] = []
        self.unreadable: dict[str, str] = {}
        for own in selected:
            if own.summary.problem:
                self.unreadable[own.summary.id] = own.summary.problem
                continue
            try:
                self.sessions.append(SessionFacts(own.folder, own))
            except BciError as error:
                self.unreadable[own.summary.id] = str(error).replace(
                    str(own.folder), own.summary.id
                )
        tasks: dict[tuple[bool, tuple[str, ...]], list[SessionFacts]] = {}
        for session in self.sessions:
            if session.manifest.mode != "baseline" and not session.erd:
                key = session.is_simulated, tuple(sorted(session.classes))
                tasks.setdefault(key, []).append(session)
        self.cohorts = [
            Cohort(own[0].classes, is_simulated, people_of(own))
            for (is_simulated, _), own in sorted(tasks.items(), key=lambda t: (t[0][0], -len(t[1])))
        ]


def people_of(sessions: Sequence[SessionFacts]) -> list[ParticipantResults]:
    people: dict[str, ParticipantResults] = {}
    for session in sessions:
        assert session.in_study
        known = session.in_study.person
        new = ParticipantResults(known.code or NO_CODE, known.group or NO_GROUP)
        person = people.setdefault(participant_key(known.code), new)
        person.sessions.append(session)
        if session.manifest.sham and not known.group:
            person.group = SHAM_GROUP
    return [people[key] for key in sorted(people)]


def day_of(session: SessionFacts) -> int:
    return session.in_study.summary.day if session.in_study else 0


def share_right(scores: Sequence[Score]) -> float:
    return sum(map(is_right, scores)) / len(scores)


def mean_of(values: Sequence[float]) -> Mean:
    mean = float(np.mean(values))
    return _with_interval(mean, _squared_error(values), len(values) - 1)


def difference_of(first: Sequence[float], second: Sequence[float]) -> Mean:
    """Return the first mean less the second, with Welch's interval."""
    difference = float(np.mean(first) - np.mean(second))
    a, b = _squared_error(first), _squared_error(second)
    if min(len(first), len(second)) < 2 or not a + b:
        return Mean(difference, None)
    freedom = (a + b) ** 2 / (a**2 / (len(first) - 1) + b**2 / (len(second) - 1))
    return _with_interval(difference, a + b, freedom)


def _squared_error(values: Sequence[float]) -> float:
    return float(np.var(values, ddof=1)) / len(values) if np.ptp(values) > 1e-12 else 0.0


def _with_interval(value: float, squared_error: float, freedom: float) -> Mean:
    if not squared_error:
        return Mean(value, None)
    half = float(stats.t.ppf(0.975, freedom)) * math.sqrt(squared_error)
    return Mean(value, (value - half, value + half))
