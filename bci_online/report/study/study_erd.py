"""A study's ERD feedback, day by day."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.ticker import MaxNLocator

from bci_online.core.errors import DataError
from bci_online.core.wire.counting import counted
from bci_online.core.wire.messages import RewardSummary
from bci_online.engine.erd.summary import summarise
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.cards.erd_cards import erd_words, laterality_words
from bci_online.report.cards.scalp_cards import ScalpMap, draw_maps
from bci_online.report.document import Part, section
from bci_online.report.erd_measures import ErdSweeps
from bci_online.report.markup import card, table, tag
from bci_online.report.plotting import BLUE, EDGE, INK, ORANGE
from bci_online.report.session_facts import SessionFacts
from bci_online.report.study.study_results import NO_GROUP, ParticipantResults, day_of, people_of

MOST_DAYS_DRAWN = 4
_CONTROL = {True: "yes", False: "no control", None: "too few trials"}


class _ErdDay(NamedTuple):
    number: int
    runs: list[SessionFacts]
    summary: RewardSummary


def article(sessions: Sequence[SessionFacts]) -> Element | None:
    if not (people := people_of([own for own in sessions if own.erd])):
        return None
    sections = []
    for person in people:
        days = _days(person)
        parts: dict[str, Part] = {
            "Day by day": partial(_table, days),
            "ERD, rewards and laterality": partial(_curves, days),
            "Time course and map of the attempts": partial(_sweeps, days),
        }
        group = "" if person.group == NO_GROUP else f", {person.group}"
        simulated = " · the simulated person" * any(run.is_simulated for run in person.sessions)
        sections.append(section(person.code + group + simulated, parts))
    return tag("article", tag("h2", "ERD feedback"), *sections)


def _days(person: ParticipantResults) -> list[_ErdDay]:
    """Runs at different sites are never pooled."""
    runs: dict[tuple[int, str], list[SessionFacts]] = {}
    for run in person.sessions:
        assert run.erd
        runs.setdefault((day_of(run), run.erd.site), []).append(run)
    return [
        _ErdDay(day, own, summarise(site, [r for s in own for r in counted(s.rewards, s.rejected)]))
        for (day, site), own in sorted(runs.items())
    ]


def _table(days: list[_ErdDay], title: str) -> Element:
    rows = [
        (
            str(number or "Extra") + ", sham" * any(run.manifest.sham for run in runs),
            own.site,
            own.attempts.words,
            own.rest.words,
            erd_words(own.attempts.erd),
            erd_words(own.rest.erd),
            laterality_words(own.laterality),
            _CONTROL[own.control],
        )
        for number, runs, own in days
    ]
    headings = ("Day", "Site", "Attempts rewarded", "Rest trials rewarded", "ERD, attempts")
    note = (
        "From the true EEG, also under sham. The threshold follows the person, so progress shows "
        "in the ERD and in fewer rewarded rest trials. Control is a one-sided Fisher test at 5%."
    )
    listed = table((*headings, "ERD, rest", "Laterality", "Control"), rows)
    return card(title, listed, note=note, wide=True)


def _curves(days: list[_ErdDay], title: str) -> Element | None:
    if len(planned := [day for day in days if day.number]) < 2:
        return None
    x, summaries = [day.number for day in planned], [day.summary for day in planned]
    figure = plotting.new_figure(plotting.WIDE, 2.5)
    erd, rewarded, laterality = cells = plotting.grid_of(figure, 1, 3)[0]
    for name, rates, style in (
        ("Attempts", [own.attempts for own in summaries], {"c": BLUE, "marker": "o"}),
        ("Rest trials", [own.rest for own in summaries], {"c": ORANGE, "marker": "s", "ls": "--"}),
    ):
        erd.plot(x, np.array([rate.erd for rate in rates], float), label=name, ms=4, **style)
        shares = [100 * rate.rewarded / rate.trials if rate.trials else np.nan for rate in rates]
        rewarded.plot(x, shares, ms=4, **style)
    laterality.plot(x, np.array([own.laterality for own in summaries], float), "o-", c=INK, ms=4)
    erd.set_ylabel("Median ERD (%)")
    rewarded.set(ylabel="Rewarded (%)", ylim=(-4, 104))
    laterality.set(ylabel="Laterality", ylim=(-1.1, 1.1))
    for axes in cells:
        axes.axhline(0, c=EDGE, lw=0.8)
        axes.set_xlabel("Day")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        axes.grid(axis="y")
    plotting.legend(figure, erd)
    return card(title, plotting.image(figure, "The table's figures by day."), wide=True)


def _sweeps(days: list[_ErdDay], title: str) -> Element:
    """Each needs a whole recording, so a long study shows a spread of its days."""
    if not (usable := [day for day in days if day.summary.attempts.trials]):
        raise DataError("no attempt counts.")
    picks = np.unique(np.linspace(0, len(usable) - 1, MOST_DAYS_DRAWN).round().astype(int))
    figure, axes = plotting.new_plot("Seconds after the cue", "Power (%)", plotting.WIDE, 2.5)
    maps, channels = [], None
    for index, day in enumerate(usable[pick] for pick in picks):
        run = max(day.runs, key=lambda own: own.erd.attempts.trials if own.erd else 0)
        sweeps, (colour, dash) = ErdSweeps(run, day.summary.site), plotting.series(index)
        course = 100 * np.expm1(sweeps.courses(attempts=True)[:, sweeps.site].mean(axis=0))
        name = f"Day {day.number or 'extra'}, {words.bands(sweeps.bands)}"
        axes.plot(sweeps.times, course, c=colour, ls=dash, label=plotting.label(name, 36))
        if (channels := channels or sweeps.channels) == sweeps.channels:
            values = np.minimum(sweeps.in_window(attempts=True), 100)
            maps.append(ScalpMap(f"Day {day.number or 'extra'}", values, [sweeps.site]))
    axes.axhline(0, c=EDGE, lw=0.8)
    plotting.legend(figure, axes, MOST_DAYS_DRAWN)
    drawn, placing = draw_maps(maps, channels or (), 100.0, "%")
    note = (
        f"For up to {MOST_DAYS_DRAWN} days from the first to the last, the run with the most "
        "attempts, through a plain Laplacian. Each run's own report has its rest trials too."
    )
    images = plotting.image(figure, "ERD over time."), plotting.image(drawn, "Maps.", smooth=True)
    return card(title, *images, note=note + placing, wide=True)
