"""Cards on continuous and self-paced control: targets, intents, and what a calibration promises."""

from collections import Counter
from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from bci_online.analysis.evaluation.metrics import wilson_interval
from bci_online.analysis.intents.events import AFTERMATH_SECONDS, EventCounts, Imagery
from bci_online.core.signal.marker_classes import is_rest
from bci_online.core.wire.calibration_results import OPERATING_POINT_HEADINGS
from bci_online.core.wire.counting import counted, left_out_words, why_left_out
from bci_online.core.wire.messages import Intent, Live, Outcome
from bci_online.engine.parts.targets import REACTION_SECONDS
from bci_online.engine.sliding_windows import FRAMES_PER_SECOND
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.markup import card, table, tag, tile
from bci_online.report.plotting import BLUE, EDGE, ORANGE
from bci_online.report.session_facts import SessionFacts

RESULTS = {
    "hit": "Hits",
    "miss": "Misses",
    "timeout": "Out of time",
    "invalid": "Invalid",
    "rejected": "Rejected",
}
_MARKS = {
    "hit": ("o", BLUE),
    "miss": ("X", ORANGE),
    "timeout": ("v", EDGE),
    "invalid": (".", EDGE),
    "rejected": ("x", EDGE),
}


def verdict(session: SessionFacts) -> Element | None:
    """A session with targets is judged by them."""
    if not session.outcomes:
        return None
    left_out = left_out_words(session.outcomes, session.rejected)
    tally = tag("p", f"Left out: {left_out}.") if left_out else None
    if not (fair := session.counted_outcomes):
        return tag("div.verdict.none", tag("p.headline", "No target counts"), tally)
    share = sum(own.result == "hit" for own in fair) / len(fair)
    interval = words.percent_range(wilson_interval(share, len(fair)))
    tiles = [
        tile("Targets hit", words.percent(share), f"95% interval {interval}"),
        tile("Time to a hit", _median_time(fair), "median, from the target's appearance"),
    ]
    if session.manifest.scoring.self_paced:
        tiles.append(tile("Intents without a target", str(_n_untargeted(session)), ""))
    headline = f"{round(share * len(fair))} of {words.count(len(fair), 'target')} hit"
    return tag("div.verdict.none", tag("p.headline", headline), tally, tag("dl.tiles", *tiles))


def targets(session: SessionFacts, title: str) -> Element | None:
    if not session.outcomes:
        return None
    groups = {n: [own for own in session.outcomes if own.label == n] for n in session.classes}
    kinds = [kind for kind in RESULTS if kind != "rejected" or session.rejected]
    rows = [
        (
            name,
            *(str(sum(_ending(session, one) == kind for one in own)) for kind in kinds),
            _median_time(counted(own, session.rejected)),
        )
        for name, own in [*groups.items(), ("All", session.outcomes)]
    ]
    note = "A target is invalid if the signal, a pause or a hidden screen kept it out of reach."
    headings = ("Target", *(RESULTS[kind] for kind in kinds), "Time to a hit")
    return card(title, table(headings, rows), note=note)


def target_times(session: SessionFacts, title: str) -> Element | None:
    if not session.outcomes:
        return None
    figure, axes = plotting.new_plot("Trial", "Seconds since it appeared")
    for kind, (marker, colour) in _MARKS.items():
        if points := [
            (o.trial, o.seconds) for o in session.outcomes if _ending(session, o) == kind
        ]:
            axes.plot(*np.transpose(points), marker, c=colour, label=RESULTS[kind])
    axes.set_ylim(bottom=0)
    plotting.by_trial(axes, session.outcomes[-1].trial)
    plotting.legend(figure, axes, 4)
    return card(title, plotting.image(figure, "How and when each target ended."))


def intents(session: SessionFacts, title: str) -> Element | None:
    scoring = session.manifest.scoring
    if session.is_calibration or not scoring.self_paced:
        return None
    fired, seconds = session.stored.messages_of(Intent), _seconds_of_output(session)
    rows = [("False a minute, asked", f"{scoring.false_per_minute:g}")]
    rows += [("Minutes of output", f"{seconds / 60:.1f}")]
    counts = Counter(intent.predicted for intent in fired)
    rows += [(f"Intents: {n}", str(counts[n])) for n in session.classes if not is_rest(n)]
    cues = [Imagery(s.cue_time, s.label) for s in session.scores if not is_rest(s.label or "")]
    if cues and not scoring.targets:
        events, first = EventCounts(), cues[0].time
        span = (first, max(own.decided_time for own in session.scores) + AFTERMATH_SECONDS)
        during = [Imagery(own.decided_time, own.predicted) for own in fired]
        during = [own for own in during if span[0] <= own.time <= span[1]]
        events.add(cues, during, span, session.manifest.task.window[1])
        rows += [
            ("Cues hit", _or_nothing(events.hit_rate, ".1%")),
            ("Cues with the wrong class", _or_nothing(events.wrong_rate, ".1%")),
            ("False a minute, between the cues", _or_nothing(events.false_per_minute, ".2f")),
            ("Median delay (s)", _or_nothing(events.delay, ".2f")),
        ]
    return card(title, table(("Measure", "Value"), rows))


def operating_curve(session: SessionFacts, title: str) -> Element | None:
    if not (session.calibration and (found := session.calibration.self_paced)):
        return None
    note = (
        f"From held-out stretches of the calibration, with {found.rest_seconds:.0f} s of rest. "
        "The thresholds were chosen on the same stretches, so a run may have more false intents."
    )
    return card(
        title, table(OPERATING_POINT_HEADINGS, [point.cells() for point in found.points]), note=note
    )


def _ending(session: SessionFacts, outcome: Outcome) -> str:
    return why_left_out(outcome, session.rejected) or outcome.result


def _median_time(outcomes: Sequence[Outcome]) -> str:
    times = [own.seconds for own in outcomes if own.result == "hit" and own.reached]
    return f"{np.median(times):.1f} s" if times else words.NOTHING


def _n_untargeted(session: SessionFacts) -> int:
    """The imagery that ended a target may go on for a moment."""
    spans = [(own.cue_time, own.seconds + AFTERMATH_SECONDS) for own in session.outcomes]
    return sum(
        not any(REACTION_SECONDS <= own.decided_time - start <= length for start, length in spans)
        for own in session.stored.messages_of(Intent)
    )


def _seconds_of_output(session: SessionFacts) -> float:
    return len(session.stored.messages_of(Live)) / FRAMES_PER_SECOND


def _or_nothing(value: float | None, form: str) -> str:
    return words.NOTHING if value is None else format(value, form)
