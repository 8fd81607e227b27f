"""Whether scores and cues were on time, and what went wrong."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element

import numpy as np

from bci_online.core.errors import DataError
from bci_online.core.signal.channels import shortlist
from bci_online.core.wire.messages import Fault, Reward, Score, Shown
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.markup import card, table, tag
from bci_online.report.session_facts import SessionFacts

MOST_FAULTS_LISTED = 30
MOST_TRIALS_NAMED = 20


def latency(session: SessionFacts, title: str) -> Element | None:
    if session.is_calibration:
        return None
    decisions: list[Score | Reward] = [*session.scores, *session.rewards]
    scores = [score for score in decisions if score.valid]
    if not scores:
        raise DataError("no trial was scored.")
    what = "From a window's last sample to its score"
    late = sum(score.late for score in scores)
    further = f" Marked late: {late}." if late else ""
    if session.speed != 1:
        further += " An accelerated stream does not show the latency of a real one."
    return _delays(title, what, [(score.trial, score.latency_ms) for score in scores], further)


def cue_timing(session: SessionFacts, title: str) -> Element:
    if session.manifest.protocol is None:
        raise DataError("the session had no protocol of its own.")
    arrows = [shown for shown in session.stored.messages_of(Shown) if shown.phase == "cue"]
    if not arrows:
        raise DataError("no participant's screen reported drawing a cue.")
    what = "From when a cue was due to when the page drew it"
    missing = {result.trial for result in session.results} - {shown.trial for shown in arrows}
    further = f" No drawing was reported for {words.count(len(missing), 'trial')}."
    delays = [(shown.trial, 1000 * (shown.drawn - shown.at)) for shown in arrows]
    return _delays(title, what, delays, further if missing else "")


def _delays(title: str, what: str, delays: Sequence[tuple[int, float]], further: str) -> Element:
    trials, values = np.array(delays).T
    median, high, worst = np.median(values), np.percentile(abs(values), 95), abs(values).max()
    figure, axes = plotting.new_plot("Trial", "Milliseconds", height=2.2)
    many = len(values) > plotting.MOST_VECTOR_POINTS
    axes.plot(trials, values, ".", c=plotting.BLUE, ms=4, rasterized=many)
    axes.axhline(0, c=plotting.EDGE, lw=0.8)
    plotting.by_trial(axes, int(trials.max()))
    note = (
        f"{what}: median {words.number(float(median), 1)} ms, 95% within {high:.1f} ms, "
        f"worst {worst:.1f} ms.{further}"
    )
    return card(title, plotting.image(figure, f"{title} by trial. {note}"), note=note)


def faults(session: SessionFacts, title: str) -> Element:
    """List each kind once; the warnings about invalid trials become one row for each reason."""
    trials: dict[str, list[str]] = {}
    said_by_trials = set()
    for result in session.results:
        if not result.valid:
            trials.setdefault(f"Invalid: {result.reason}.", []).append(str(result.trial))
            said_by_trials.add(f"Trial {result.trial} is invalid: {result.reason}.")
        elif result.artifact:
            trials.setdefault("Artifact; not learnt from.", []).append(str(result.trial))
        if isinstance(result, Score) and result.valid and not result.trusted:
            trials.setdefault(f"Not trusted: {result.reason}.", []).append(str(result.trial))
    if session.rejected:
        trials["Rejected by the operator."] = list(map(str, sorted(session.rejected)))
    for name, numbers in session.repaired.items():
        trials[f"Channel {name} was interpolated or left out."] = list(map(str, numbers))
    rows = [
        (
            text,
            str(len(own)),
            f"{'trials' if own[1:] else 'trial'} {shortlist(own, MOST_TRIALS_NAMED)}",
        )
        for text, own in trials.items()
    ]
    warned: dict[str, list[int]] = {}
    done = 0
    for message in session.stored.messages:
        done = message.trial if message.topic in ("score", "collected") else done  # type: ignore[attr-defined]
        if isinstance(message, Fault) and message.message not in said_by_trials:
            warned.setdefault(message.message, []).append(done)
    for text, own_trials in warned.items():
        when = f"after trial {own_trials[0]}" if own_trials[0] else "before the first trial ended"
        rows.append((text, str(len(own_trials)), f"first {when}" if own_trials[1:] else when))
    if not rows:
        return card(title, tag("p", "None was noticed."), wide=True)
    more = len(rows) - MOST_FAULTS_LISTED
    note = f"messages.jsonl has {more} more." if more > 0 else ""
    listed = table(("What", "Times", "When"), rows[:MOST_FAULTS_LISTED])
    return card(title, tag("div.prose", listed), note=note, wide=True)
