"""Cards on ERD feedback. The rest trials always stand beside the attempts."""

from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from bci_online.analysis.evaluation.metrics import wilson_interval
from bci_online.core.errors import DataError
from bci_online.core.wire.counting import counted, left_out_words
from bci_online.core.wire.messages import Reward, RewardRate, RewardSummary
from bci_online.engine.erd.options import is_attempt
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.cards.scalp_cards import ScalpMap, draw_maps
from bci_online.report.document import Part
from bci_online.report.erd_measures import ErdSweeps
from bci_online.report.markup import card, table, tag, tile
from bci_online.report.plotting import BLUE, EDGE, INK, ORANGE
from bci_online.report.session_facts import SessionFacts

KINDS = {True: "Attempts", False: "Rest trials"}
_MOODS = {True: "good", False: "poor", None: "none"}
_STYLES = {True: (BLUE, "-", "o"), False: (ORANGE, "--", "s")}
_Y_LABEL = "Power against rest (%)"


def erd_words(percent: float | None) -> str:
    return words.NOTHING if percent is None else f"{words.number(percent, 0)}%"


def laterality_words(index: float | None) -> str:
    return words.NOTHING if index is None else words.number(index)


def verdict(session: SessionFacts) -> Element | None:
    if (summary := session.erd) is None:
        return None
    attempts, rest = summary.attempts, summary.rest
    headline = f"Rewarded: {attempts.words} attempts, and {rest.words} rest trials"
    left_out = left_out_words(session.rewards, session.rejected)
    tiles = [
        _rate_tile("Attempts rewarded", attempts),
        _rate_tile("Rest trials rewarded", rest),
        tile(
            f"ERD at {summary.site}",
            erd_words(attempts.erd),
            f"median of attempts; {erd_words(rest.erd)} in rest trials",
        ),
        tile("Laterality", laterality_words(summary.laterality), "1 is this hemisphere alone"),
    ]
    return tag(
        f"div.verdict.{_MOODS[summary.control]}",
        tag("p.headline", headline),
        tag("p", summary.verdict + f" Left out: {left_out}." * bool(left_out)),
        tag("dl.tiles", *tiles),
    )


def parts(session: SessionFacts, summary: RewardSummary) -> dict[str, Part]:
    sweeps = ErdSweeps(session, summary.site)
    return {
        "ERD by trial": partial(by_trial, session),
        "Time course": partial(time_course, sweeps),
        "Map": partial(scalp_map, sweeps),
        "The two hemispheres": partial(hemispheres, session, sweeps),
        "Muscles (EMG)": partial(muscles, session),
    }


def by_trial(session: SessionFacts, title: str) -> Element:
    if not (kept := counted(session.rewards, session.rejected)):
        raise DataError("no trial counts.")
    figure, axes = plotting.new_plot("Trial", _Y_LABEL, plotting.WIDE)
    axes.axhline(0, c=EDGE, lw=0.8)
    for kind, (colour, _, marker) in _STYLES.items():
        for rewarded, face in ((True, colour), (False, "white")):
            own = [r for r in kept if (is_attempt(r.label), r.rewarded) == (kind, rewarded)]
            name = f"{KINDS[kind]}, {'not ' * (not rewarded)}rewarded"
            x, y = [r.trial for r in own], np.minimum([r.erd or 0.0 for r in own], 100)
            axes.plot(x, y, marker, c=colour, mfc=face, ms=5, label=name)
    steps = np.transpose([(reward.trial, reward.threshold) for reward in session.rewards])
    axes.step(*steps, where="mid", c=INK, lw=1, label="Threshold")
    axes.set_ylim(-104, 104)
    plotting.by_trial(axes, session.rewards[-1].trial)
    plotting.legend(figure, axes, 5)
    note = (
        "As the feedback measured it: the filter, band and threshold of each trial come from the "
        "trials before it. A rise above 100% is drawn at 100%."
    )
    return card(title, plotting.image(figure, "Each trial's ERD."), note=note, wide=True)


def time_course(sweeps: ErdSweeps, title: str) -> Element:
    times, rows = sweeps.times, [row for row in (sweeps.site, sweeps.mirror) if row is not None]
    figure = plotting.new_figure(plotting.WIDE, 2.9)
    cells = plotting.grid_of(figure, 1, len(rows), shared=True)[0]
    for axes, row, role in zip(cells, rows, ("the chosen site", "the other side"), strict=False):
        for kind, (colour, dash, _) in _STYLES.items():
            if len(own := sweeps.courses(attempts=kind)[:, row]) > 1:
                mean, half = own.mean(axis=0), 1.96 * own.std(axis=0, ddof=1) / np.sqrt(len(own))
                middle, low, high = 100 * np.expm1([mean, mean - half, mean + half])
                axes.fill_between(times, low, high, color=colour, alpha=0.15, lw=0)
                axes.plot(times, middle, c=colour, ls=dash, label=f"{KINDS[kind]} ({len(own)})")
        axes.axhline(0, c=EDGE, lw=0.8)
        axes.axvline(0, c=EDGE, lw=0.8, ls=":")
        axes.set(title=f"{plotting.label(sweeps.channels[row])}, {role}", xlim=times[[0, -1]])
        axes.set_xlabel("Seconds after the cue")
        axes.grid(axis="y")
    cells[0].set_ylabel(_Y_LABEL)
    plotting.legend(figure, cells[0])
    note = (
        f"Through a plain Laplacian, in {words.bands(sweeps.bands)}: geometric means over the "
        "trials, with 95% intervals. Each value covers a second. The band was chosen on these "
        "same attempts, which flatters them."
    )
    return card(title, plotting.image(figure, "The ERD over time."), note=note, wide=True)


def scalp_map(sweeps: ErdSweeps, title: str) -> Element:
    named = [row for row in (sweeps.site, sweeps.mirror) if row is not None]
    maps = [
        ScalpMap(name, np.minimum(sweeps.in_window(attempts=kind), 100), named)
        for kind, name in KINDS.items()
        if len(sweeps.courses(attempts=kind))
    ]
    limit = max(20.0, *(10 * np.ceil(np.abs(own.values).max() / 10) for own in maps))
    figure, placing = draw_maps(maps, sweeps.channels, limit, "%")
    deepest = sweeps.channels[int(maps[0].values.argmin())]
    note = f"The same measure at every channel, over the window; in attempts, lowest at {deepest}."
    return card(title, plotting.image(figure, note, smooth=True), note=note + placing, wide=True)


def hemispheres(session: SessionFacts, sweeps: ErdSweeps, title: str) -> Element:
    if sweeps.mirror is None:
        raise DataError("the site has no mirror over the other hemisphere.")
    rows = []
    for name, own in _by_kind(session).items():
        if pairs := [reward.hemispheres for reward in own if reward.hemispheres]:
            rows.append((name, str(len(pairs)), *map(erd_words, np.median(pairs, axis=0))))
    names = [sweeps.channels[row] for row in (sweeps.site, sweeps.mirror)]
    note = (
        "Median ERD through a plain Laplacian on both sides. The laterality is the attempts' "
        f"({names[1]} − {names[0]}) / (|{names[0]}| + |{names[1]}|); it means little while both "
        "are near zero."
    )
    return card(title, table(("", "Trials", *names), rows), note=note)


def muscles(session: SessionFacts, title: str) -> Element | None:
    if not (names := list(dict.fromkeys(name for own in session.rewards for name in own.emg))):
        return None

    def median(rewards: list[Reward], name: str) -> str:
        ratios = [ratio for reward in rewards if (ratio := reward.emg.get(name))]
        return f"{np.median(ratios):.1f} ×" if ratios else words.NOTHING

    groups = _by_kind(session)
    groups["Invalid trials"] = [reward for reward in session.rewards if not reward.valid]
    rows = [(name, *(median(own, name) for own in groups.values())) for name in names]
    note = "The liveliest quarter second of the window against the rest before the cue; medians."
    return card(title, table(("Channel", *groups), rows), note=note)


def _by_kind(session: SessionFacts) -> dict[str, list[Reward]]:
    kept = counted(session.rewards, session.rejected)
    return {name: [r for r in kept if is_attempt(r.label) == kind] for kind, name in KINDS.items()}


def _rate_tile(name: str, rate: RewardRate) -> Element:
    if not rate.trials:
        return tile(name, words.NOTHING, "there were none")
    share = rate.rewarded / rate.trials
    interval = words.percent_range(wilson_interval(share, rate.trials))
    return tile(name, words.percent(share), f"95% interval {interval}")
