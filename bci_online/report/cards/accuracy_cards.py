"""How well the trials were decided, by the main decoder and by those beside it."""

from xml.etree.ElementTree import Element

import numpy as np

from bci_online.analysis.evaluation import metrics
from bci_online.analysis.evaluation.continuous_measures import frames_as_scores
from bci_online.core.errors import DataError
from bci_online.core.wire.messages import Live, Score
from bci_online.engine.sliding_windows import FRAMES_PER_SECOND
from bci_online.report import measures, plotting
from bci_online.report import wording as words
from bci_online.report.markup import Child, card, table, tag
from bci_online.report.measures import FIRST_ADAPTED_TRIAL, Performance, performance
from bci_online.report.plotting import BLUE, EDGE, ORANGE
from bci_online.report.session_facts import SessionFacts

RECENT_TRIALS = 20
FEWEST_FOR_A_COURSE = 6
FEWEST_FOR_RELIABILITY = 10
MOST_LIVE_POINTS = 1200


def summary(session: SessionFacts, title: str) -> Element:
    columns = {"All trials": _overall(session)}
    if later := performance(measures.after_adaptation(session.counted), session.classes):
        columns[f"From trial {FIRST_ADAPTED_TRIAL}"] = later
    trusted = performance(session.trusted, session.classes)
    if trusted and trusted.n_trials < len(session.counted):
        columns["Trusted only"] = trusted
    figures = [_figures(own, session.seconds_per_trial) for own in columns.values()]
    rows = [(name, *(own[name] for own in figures)) for name in figures[0]]
    note = "Intervals are 95%. Guessing exceeds the chance limit in at most 5% of sessions."
    return card(title, table(["Measure", *columns], rows), note=note, wide=len(columns) > 2)


def _figures(own: Performance, seconds: float | None) -> dict[str, str]:
    rate = f"{60 * own.bits / seconds:.1f}" if seconds else words.NOTHING
    return {
        "Trials counted": str(own.n_trials),
        "Accuracy": f"{words.percent(own.accuracy)} ({words.percent_range(own.interval)})",
        "Chance limit": words.percent(own.chance_limit),
        "Kappa": f"{words.number(own.kappa)} ({words.number_range(own.kappa_interval)})",
        "Kappa's limit": words.number(own.kappa_limit),
        "Bits a trial": f"{own.bits:.2f}",
        "Bits a minute": rate,
    }


def confusion(session: SessionFacts, title: str) -> Element:
    rows: list[list[Child]] = []
    for name, counts in zip(session.classes, _overall(session).matrix, strict=True):
        cells = []
        for n, share in zip(counts, counts / max(counts.sum(), 1), strict=True):
            # Between these shades neither dark nor white text would be legible.
            kind, shade = ("div.dark", 0.6 + 0.4 * share) if share > 0.6 else ("div", 0.7 * share)
            colour = f"background:rgba(11,98,164,{shade:.2f})"
            cells.append(tag(kind, tag("b", str(n)), f" {100 * share:.0f}%", style=colour))
        rows.append([name, *cells])
    matrix = tag("div.matrix", table(["Cued ↓ Decided →", *session.classes], rows))
    return card(title, matrix, note="Trials, and their share of each cued class.")


def course(session: SessionFacts, title: str) -> Element:
    _require(session, FEWEST_FOR_A_COURSE)
    span = min(RECENT_TRIALS, len(session.counted) // 2)
    figure, axes = plotting.new_plot("Trial", f"Right in the last {span} trials (%)")
    for index, (name, scores) in enumerate(_decoders(session)):
        if len(scores) >= span:
            colour, dash = plotting.series(index)
            trials = [score.trial for score in scores[span - 1 :]]
            shares = 100 * measures.recent_accuracy(scores, span)
            axes.plot(trials, shares, c=colour, ls=dash, label=plotting.label(name))
    matrix = _overall(session).matrix
    limit = metrics.chance_limit(span, matrix.sum(axis=1).max() / matrix.sum())
    axes.axhspan(0, 100 * limit, color=EDGE, alpha=0.15, lw=0, label="Within chance")
    axes.set_ylim(0, 103)
    plotting.by_trial(axes, session.scores[-1].trial)
    plotting.legend(figure, axes)
    own = measures.recent_accuracy(session.counted, span)
    spread = words.percent_range((own.min(), own.max()))
    note = f"Accuracy over {span} trials ranged from {spread}."
    return card(title, plotting.image(figure, f"Running accuracy by trial. {note}"), note=note)


def reliability(session: SessionFacts, title: str) -> Element:
    _require(session, FEWEST_FOR_RELIABILITY)
    return _reliability(session, session.counted, title, 1)


def live_reliability(session: SessionFacts, title: str) -> Element | None:
    if not (frames := frames_as_scores(session.stored.messages_of(Live), session.counted)):
        return None
    _require(session, FEWEST_FOR_RELIABILITY)
    return _reliability(session, frames, title, len(frames) / len(session.counted))


def _reliability(
    session: SessionFacts, scores: list[Score], title: str, per_trial: float
) -> Element:
    """A trial's frames overlap, so together they count as one trial."""
    stated, right, sizes = metrics.reliability(scores).T
    sizes = sizes / per_trial
    edges = np.array([metrics.wilson_interval(*pair) for pair in zip(right, sizes, strict=True)])
    figure, axes = plotting.new_plot("Probability stated for the decision (%)", "Right (%)")
    lowest = 100 / len(session.classes)
    axes.plot([lowest, 100], [lowest, 100], c=EDGE, ls="--", lw=1, label="As often as stated")
    axes.vlines(100 * stated, *(100 * edges.T), color=BLUE, alpha=0.35, lw=2)
    axes.plot(100 * stated, 100 * right, "o", c=BLUE, ms=5, label="Observed, with 95% interval")
    for x, size in zip(100 * stated, sizes, strict=True):
        axes.text(x, 106, f"{size:.0f}", ha="center", color=plotting.MUTED, size=8)
    axes.set(xlim=(lowest - 2, 102), ylim=(-3, 114), yticks=range(0, 101, 25))
    plotting.legend(figure, axes)
    note = (
        f"Expected calibration error {metrics.calibration_error(scores):.3f}. "
        "Points under the line are overconfident; the number above each is its trials."
    )
    bins = zip(stated, right, strict=True)
    listed = "; ".join(f"stated {s:.0%}, right {r:.0%}" for s, r in bins)
    return card(title, plotting.image(figure, f"Reliability plot: {listed}."), note=note)


def comparison(session: SessionFacts, title: str) -> Element | None:
    if not session.compared:
        return None
    _require(session, 1)
    rows = []
    for index, (name, scores) in enumerate(_decoders(session)):
        own = performance(scores, session.classes)
        later = performance(measures.after_adaptation(scores), session.classes)
        only_main, only_this = measures.disagreements(session.counted, scores)
        paired = [
            str(only_this),
            str(only_main),
            words.p_value(measures.mcnemar(only_main, only_this)),
        ]
        rows.append(
            (
                name,
                str(len(scores)),
                _figures(own, None)["Accuracy"] if own else words.NOTHING,
                words.percent(later.accuracy) if later else words.NOTHING,
                words.number(own.kappa) if own else words.NOTHING,
                *(paired if index and own else [words.NOTHING] * 3),
            )
        )
    headings = ("Decoder", "Trials", "Accuracy", f"From trial {FIRST_ADAPTED_TRIAL}", "Kappa")
    paired_headings = ("Only this right", "Only main right", "McNemar's p")
    note = (
        "McNemar's exact test takes the trials that both decoders scored and only one got right; "
        "p under 0.05 suggests a real difference, without correction for several comparisons. "
        "The participant saw only the main decoder's feedback."
    )
    return card(title, table([*headings, *paired_headings], rows), note=note, wide=True)


def decisions(session: SessionFacts, title: str) -> Element | None:
    """Stand in for accuracy where the classes were hidden."""
    scores = [s for s in session.scores if s.valid and s.trial not in session.rejected]
    if not any(score.label is None for score in scores):
        return None
    rows = []
    for name in session.classes:
        own = [score.confidence for score in scores if score.predicted == name]
        rows.append((name, str(len(own)), f"{np.mean(own):.2f}" if own else words.NOTHING))
    return card(title, table(("Decided", "Trials", "Mean confidence"), rows))


def free_running(session: SessionFacts, title: str) -> Element | None:
    if session.manifest.mode != "free":
        return None
    frames = session.stored.messages_of(Live)
    if len(frames) < 2:
        raise DataError("the session ended before there was any.")
    values = np.array([[frame.probabilities[name] for name in session.classes] for frame in frames])
    step = -(-len(values) // MOST_LIVE_POINTS)
    means = values[: len(values) // step * step].reshape(-1, step, values.shape[1]).mean(axis=1)
    figure, axes = plotting.new_plot("Seconds of output", "Probability (%)", plotting.WIDE)
    seconds = np.arange(len(means)) * step / FRAMES_PER_SECOND
    # With two classes the second line would only mirror the first.
    for index, name in enumerate(session.classes[: 1 if len(session.classes) == 2 else None]):
        colour, dash = plotting.series(index)
        axes.plot(
            seconds, 100 * means[:, index], c=colour, ls=dash, lw=1, label=plotting.label(name)
        )
    axes.set(xlim=(0, seconds[-1]), ylim=(0, 100))
    plotting.legend(figure, axes, 4)
    leading = np.bincount(values.argmax(axis=1), minlength=values.shape[1]) / len(values)
    shares = ", ".join(
        f"{n} {share:.0%}" for n, share in zip(session.classes, leading, strict=True)
    )
    note = f"Share of the time for which each class led: {shares}."
    return card(
        title, plotting.image(figure, f"Probability over time. {note}"), note=note, wide=True
    )


def calibration(session: SessionFacts, title: str) -> Element | None:
    if not session.is_calibration:
        return None
    result = session.require_model().calibration
    ranked = sorted(
        (result.candidates or {result.decoder: result.accuracy}).items(), key=lambda c: c[1]
    )
    figure, axes = plotting.new_plot("Accuracy (%)", "", plotting.WIDE, 1.1 + 0.28 * len(ranked))
    for row, (name, accuracy) in enumerate(ranked):
        low, high = metrics.wilson_interval(accuracy, result.n_trials)
        colour = BLUE if name == result.decoder else EDGE
        axes.plot([100 * low, 100 * high], [row, row], c=colour, lw=3, alpha=0.4)
        axes.plot(100 * accuracy, row, "o", c=colour, clip_on=False)
    axes.axvline(100 * result.chance_limit, c=ORANGE, ls="--", lw=1.2, label="Chance limit")
    names = [f"{name} {words.percent(accuracy)}" for name, accuracy in ranked]
    axes.set_yticks(range(len(ranked)), names)
    axes.set(xlim=(0, 101), ylim=(-0.6, len(ranked) - 0.4))
    plotting.legend(figure, axes)
    alternative = f"{', '.join(names)}; chance limit {words.percent(result.chance_limit)}."
    kept = f" The model uses {result.decoder}." if len(ranked) > 1 else ""
    note = " ".join([f"Accuracy on held-out trials, with its 95% interval.{kept}", *result.notes])
    return card(title, plotting.image(figure, alternative), note=note, wide=True)


def _decoders(session: SessionFacts) -> list[tuple[str, list[Score]]]:
    """The main decoder's counted scores, then each further one's."""
    main = f"{session.decoder} (main)" if session.compared else session.decoder
    further = session.compared.items()
    return [(main, session.counted)] + [
        (name, list[Score](metrics.counted(own, session.rejected))) for name, own in further
    ]


def _overall(session: SessionFacts) -> Performance:
    if overall := performance(session.counted, session.classes):
        return overall
    raise DataError("no trial is valid, has a known class and was not rejected.")


def _require(session: SessionFacts, fewest: int) -> None:
    if _overall(session).n_trials < fewest:
        raise DataError(f"fewer than {fewest} trials count.")
