"""Learning curves: of each group, and of each participant."""

from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from bci_online.core.errors import DataError
from bci_online.report import plotting
from bci_online.report.markup import card
from bci_online.report.measures import performance
from bci_online.report.plotting import BLUE, EDGE, ORANGE
from bci_online.report.study.study_results import (
    NO_GROUP,
    Cohort,
    ParticipantResults,
    day_of,
    mean_of,
)

PER_ROW = 5
NO_RUNS = "no feedback run has a trial that counts."
_TRUE = {"marker": "o", "ms": 4, "c": BLUE, "ls": ""}
_SHAM = {"marker": "D", "ms": 4, "c": ORANGE, "mfc": "white", "ls": ""}
_WITHIN_CHANCE = {"color": EDGE, "alpha": 0.15, "lw": 0}


def by_group(cohort: Cohort, title: str) -> Element:
    if not (groups := cohort.groups):
        raise DataError(NO_RUNS)
    by_day = cohort.by_day
    unit = "day" if by_day else "run"
    figure, axes = plotting.new_plot(unit.capitalize(), "Accuracy (%)", plotting.WIDE, 3.2)
    described, seen = [], set[int]()
    for index, (name, people) in enumerate(groups.items()):
        (colour, dash), shift = plotting.series(index), 0.06 * (index - (len(groups) - 1) / 2)
        curves = [curve for person in people if (curve := person.curve(by_day))]
        for curve in curves if len(curves) > 1 else ():
            x, y = np.array(list(curve.items())).T
            axes.plot(x + shift, 100 * y, ".", c=colour, ls=dash, lw=0.7, ms=3, alpha=0.3)
        steps = sorted({step for curve in curves for step in curve})
        means = [mean_of([curve[step] for curve in curves if step in curve]) for step in steps]
        for step, mean in zip(steps, means, strict=True):
            if mean.interval:
                axes.vlines(step + shift, *np.clip(mean.interval, 0, 1) * 100, color=colour, lw=1.2)
        name = "Everyone" if list(groups) == [NO_GROUP] else name
        label = f"{plotting.label(name)} ({len(people)})"
        values = [100 * mean.value for mean in means]
        axes.plot(np.add(steps, shift), values, "o", c=colour, ls=dash, lw=2, ms=5, label=label)
        described.append(f"{name}: {', '.join(f'{value:.0f}%' for value in values)}")
        seen.update(steps)
    axes.axhline(100 / len(cohort.classes), c=EDGE, ls=":", lw=1, label="Guessing")
    _frame(axes, min(seen), max(seen))
    plotting.legend(figure, axes, 6)
    note = (
        f"The mean of the participants who have that {unit}, with its 95% interval. "
        "Thin lines are single participants."
    )
    if by_day and any(not day_of(run) for person in cohort.people for run in person.runs):
        note += " Extra visits, on which no step of the plan was run, are left out here."
    alternative = f"Accuracy by {unit}. {'; '.join(described)}."
    return card(title, plotting.image(figure, alternative), note=note, wide=True)


def by_participant(cohort: Cohort, title: str) -> Element:
    if not (people := [person for own in cohort.groups.values() for person in own]):
        raise DataError(NO_RUNS)
    n_rows = -(-len(people) // PER_ROW)
    n_columns = max(3, -(-len(people) // n_rows))
    figure = plotting.new_figure(plotting.WIDE, 0.6 + 1.6 * n_rows)
    cells = plotting.grid_of(figure, n_rows, n_columns)
    most = max(len(person.runs) for person in people)
    described = []
    for axes, person in zip(cells.ravel(), people, strict=False):
        described.append(_own_curve(axes, person))
        _frame(axes, 1, most)
    for axes in cells.ravel()[len(people) :]:
        axes.set_axis_off()
    for axes in cells[:, 0]:
        axes.set_ylabel("Accuracy (%)")
    for axes in cells.ravel()[: len(people)][-n_columns:]:
        axes.set_xlabel("Feedback run")
    key = [
        Line2D([], [], label="Accuracy, with 95% interval", **_TRUE),  # type: ignore[arg-type]
        Patch(label="Within chance", **_WITHIN_CHANCE),  # type: ignore[arg-type]
    ]
    if any(run.manifest.sham for person in people for run in person.runs):
        key.append(Line2D([], [], label="True accuracy under sham", **_SHAM))  # type: ignore[arg-type]
    figure.legend(handles=key, loc="outside upper left", ncols=3)
    alternative = f"Each participant's accuracy by run. {'; '.join(described)}."
    return card(title, plotting.image(figure, alternative), wide=True)


def _own_curve(axes: Axes, person: ParticipantResults) -> str:
    runs = person.runs
    results = [own for run in runs if (own := performance(run.counted, run.classes))]
    figures = [(own.accuracy, own.chance_limit, *own.interval) for own in results]
    shares, limits, low, high = 100 * np.array(figures).T
    x, is_sham = np.arange(1, len(runs) + 1), np.array([bool(run.manifest.sham) for run in runs])
    axes.stairs(limits, np.arange(len(runs) + 1) + 0.5, fill=True, **_WITHIN_CHANCE)  # type: ignore[arg-type]
    axes.vlines(x, low, high, color=EDGE, lw=1)
    axes.plot(x, shares, c=BLUE, lw=1)
    for chosen, style in ((~is_sham, _TRUE), (is_sham, _SHAM)):
        axes.plot(x[chosen], shares[chosen], **style)  # type: ignore[arg-type]
    group = "" if person.group == NO_GROUP else f", {plotting.label(person.group, 16)}"
    axes.set_title(plotting.label(person.code, 14) + group)
    axes.grid(axis="y")
    return f"{person.code}: {', '.join(f'{share:.0f}%' for share in shares)}"


def _frame(axes: Axes, first: int, last: int) -> None:
    axes.set(xlim=(first - 0.5, last + 0.5), ylim=(0, 104), yticks=range(0, 101, 25))
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
