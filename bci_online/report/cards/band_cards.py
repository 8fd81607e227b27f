"""Where in frequency the classes differ, and how the decoder's bands followed that."""

from collections.abc import Sequence
from itertools import groupby
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from bci_online.core.errors import DataError
from bci_online.core.wire.messages import Band
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.eeg_measures import BLOCK_TRIALS, ONLY_AWSSP, Signals
from bci_online.report.markup import card, table, tag
from bci_online.report.plotting import BLUE, EDGE, INK, ORANGE
from bci_online.report.session_facts import SessionFacts

MOST_UPDATES_LISTED = 100
MOST_BARS_NAMED = 8
RANKS = (("First band", BLUE, ""), ("Second band", ORANGE, "////"))
_BLUES = LinearSegmentedColormap.from_list("", ["#ffffff", "#8fbde3", BLUE, "#08243d"])


def fisher_map(signals: Signals, title: str) -> Element:
    times, ratios = signals.fisher_map()
    frequencies = signals.finder.frequencies
    figure, axes = plotting.new_plot("Seconds after the cue", "Frequency (Hz)")
    half = (times[1] - times[0]) / 2 if len(times) > 1 else 0.25
    extent = (times[0] - half, times[-1] + half, frequencies[0] - 0.5, frequencies[-1] + 0.5)
    shown = axes.imshow(ratios, _BLUES, origin="lower", extent=extent, aspect="auto", vmin=0)
    shown.set_interpolation("none")
    axes.grid(False)
    figure.colorbar(shown, label="Fisher ratio", pad=0.02).outline.set_visible(False)
    row, column = np.unravel_index(ratios.argmax(), ratios.shape)
    note = (
        f"At {_where(signals)} the classes differ most at {frequencies[row]:g} Hz, "
        f"{times[column]:.1f} s after the cue (ratio {ratios.max():.2f})."
    )
    return card(title, plotting.image(figure, f"Time-frequency map. {note}"), note=note)


def weights(signals: Signals, title: str) -> Element:
    session, frequencies, own_bands = signals.session, signals.finder.frequencies, signals.bands
    figure, axes = plotting.new_plot("Frequency (Hz)", "DW")
    axes.plot(frequencies, signals.weights, c=BLUE, label="This session")
    if signals.awssp and not session.is_calibration:
        reference = signals.awssp.fitted.reference_weights
        axes.plot(
            frequencies, reference, c=INK, ls="--", lw=1.1, label=_reference(signals).capitalize()
        )
    moved = session.first_bands != session.last_bands
    _shade(axes, session.last_bands, "Last bands" if moved else "Decoder's bands")
    axes.set(xlim=(frequencies[0], frequencies[-1]), ylim=(0, None))
    plotting.legend(figure, axes)
    note = f"This session's trials at {_where(signals)} favour {words.bands(own_bands)}."
    if moved:
        first, last = words.bands(session.first_bands), words.bands(session.last_bands)
        note += f" The decoder began with {first} and ended with {last}."
    elif session.last_bands:
        note += f" The decoder has {words.bands(session.last_bands)}."
    return card(title, plotting.image(figure, f"DW by frequency. {note}"), note=note)


def decoder_weights(session: SessionFacts, title: str) -> Element | None:
    """For a decoder whose weights are of its own kind, and so do not belong on DW's axis."""
    curve = session.model.decoder.weight_curve() if session.model else None
    if curve is None or curve.threshold is not None:
        return None
    figure, axes = plotting.new_plot("Centre of the band (Hz)", "Weight")
    curves = {"The model": (curve.frequencies.tolist(), curve.weights.tolist())}
    if len(session.weights) > 1:
        ends = {"At the end": session.weights[-1], "At the start": session.weights[0]}
        curves = {name: (own.frequencies, own.weights) for name, own in ends.items()}
    for (name, (x, y)), colour, dash in zip(curves.items(), (BLUE, INK), ("-", "--"), strict=False):
        order = np.argsort(x)
        axes.plot(np.take(x, order), np.take(y, order), "o", ms=3, c=colour, ls=dash, label=name)
    axes.set_ylim(bottom=0)
    plotting.legend(figure, axes)
    note = f"{session.decoder} relies most on {words.bands(session.last_bands)}."
    return card(title, plotting.image(figure, f"Weight by band. {note}"), note=note)


def deviation_by_trial(session: SessionFacts, title: str) -> Element:
    measured = [message for message in session.weights if message.ddw is not None]
    if not measured:
        raise DataError(_why_no_deviation(session))
    last = session.results[-1].trial if session.results else measured[-1].trial
    values = np.full(max(last, measured[-1].trial) + 1, np.nan)
    values[[message.trial for message in measured]] = [message.ddw for message in measured]
    figure, axes = plotting.new_plot("Trial", "DDW (%)")
    axes.plot(values, c=BLUE, marker="." if len(measured) < 20 else "", label="DDW")
    axes.axhline(measured[-1].threshold or 0, c=INK, ls="--", lw=1, label="Threshold")
    if kept := session.standing_updates:
        trials, heights = [u.trial for u in kept], [u.ddw for u in kept]
        axes.plot(trials, heights, "D", c=ORANGE, ms=5, label="Update")
    axes.set_ylim(bottom=min(0.0, 1.05 * float(np.nanmin(values))))
    plotting.by_trial(axes, last)
    plotting.legend(figure, axes)
    note = (
        "How far the recent trials' DW is from that which gave the current bands. "
        f"It led to {words.count(len(kept), 'update')}."
    )
    return card(title, plotting.image(figure, f"DDW by trial. {note}"), note=note)


def deviation_by_block(signals: Signals, title: str) -> Element:
    deviations = signals.block_deviations()
    ends, values = np.array(list(deviations)), list(deviations.values())
    figure, axes = plotting.new_plot("Trials", "Change of DW (%)")
    bars = axes.bar(ends - (BLOCK_TRIALS - 1) / 2, values, 0.55 * BLOCK_TRIALS, color=(BLUE, 0.6))
    axes.axhline(0, c=EDGE, lw=0.8)
    expected = signals.deviation_without_drift()
    axes.axhline(expected, c=INK, ls="--", lw=1, label="Expected without drift")
    plotting.legend(figure, axes)
    axes.use_sticky_edges = False
    axes.margins(y=0.15)
    plotting.by_trial(axes, max(int(ends[-1]), 3 * BLOCK_TRIALS))
    spans = [f"{end - BLOCK_TRIALS + 1}–{end}" for end in ends]
    written = [f"{value:+.0f}%".replace("-", "−") for value in values]
    if len(values) <= MOST_BARS_NAMED:
        axes.bar_label(bars, written, padding=3, bbox={"fc": "white", "lw": 0, "pad": 0.5})
        axes.set_xticks(ends - (BLOCK_TRIALS - 1) / 2, spans)
    note = (
        f"DW within {words.bands(signals.session.first_bands)} against the {_reference(signals)}. "
        f"DW grows as trials get fewer, so {words.number(expected, 0)}% is to be expected anyway."
    )
    listed = ", ".join(f"trials {span}: {own}" for span, own in zip(spans, written, strict=True))
    return card(title, plotting.image(figure, f"DDW by block, {listed}."), note=note)


def bands_by_trial(session: SessionFacts, title: str) -> Element | None:
    if len({tuple(message.bands) for message in session.weights}) < 2:
        return None
    figure, axes = plotting.new_plot("Trial", "Frequency (Hz)")
    last = max(session.weights[-1].trial, len(session.results))
    for rank, (name, colour, hatch) in enumerate(RANKS):
        having = [message for message in session.weights if len(message.bands) > rank]
        changes = [next(run) for _, run in groupby(having, lambda m: m.bands[rank])]  # noqa: B023
        if changes:
            low, high = np.array([message.bands[rank] for message in [*changes, changes[-1]]]).T
            trials = [*(message.trial for message in changes), last]
            area = axes.fill_between(trials, low, high, step="post", label=name, hatch=hatch)
            area.set(facecolor="none" if hatch else (colour, 0.6), edgecolor=colour, linewidth=0.6)
    axes.set_ylim(0, max(40, axes.get_ylim()[1]))
    plotting.by_trial(axes, last)
    plotting.legend(figure, axes)
    first, final = words.bands(session.first_bands), words.bands(session.last_bands)
    return card(title, plotting.image(figure, f"The bands by trial, from {first} to {final}."))


def updates(session: SessionFacts, title: str) -> Element | None:
    if not session.updates:
        return None
    rows = [
        (
            str(update.trial) if update in session.standing_updates else f"{update.trial} (undone)",
            f"{words.number(update.ddw, 1)}%",
            words.bands(update.bands),
            words.bands(update.realised_bands),
            f"{update.duration_ms:.1f} ms",
        )
        for update in session.updates[:MOST_UPDATES_LISTED]
    ]
    more = len(session.updates) - len(rows)
    rest = tag("p.note", f"The CSV marks the other {more}.") if more else None
    headings = ("After trial", "DDW", "New bands", "As filtered", "Took")
    note = f"It began with {words.bands(session.updates[0].previous_bands)}."
    return card(title, tag("div.dense", table(headings, rows)), rest, note=note)


def bands_between_sessions(
    found: Sequence[list[Band]], people: Sequence[str], title: str
) -> Element:
    """Figure 9 of the AWSSP paper; a session without bands of its own has an empty list."""
    if sum(map(bool, found)) < 2:
        raise DataError("fewer than two sessions have enough clean trials.")
    figure, axes = plotting.new_plot("Session", "Frequency (Hz)", plotting.WIDE)
    for rank, (name, colour, hatch) in enumerate(RANKS):
        having = [(n, *own[rank]) for n, own in enumerate(found, 1) if len(own) > rank]
        if having:
            numbers, low, high = np.array(having).T
            width = min(0.3, 0.035 * len(found))
            x = numbers + 1.15 * width * (rank - 0.5)
            whose = np.array(people)[numbers.astype(int) - 1]
            for own in (whose == person for person in dict.fromkeys(whose)):
                axes.plot(x[own], (low + high)[own] / 2, c=colour, lw=0.8, ls=":")
            fill = "white" if hatch else colour
            axes.bar(
                x, high - low, width, low, fc=fill, ec=colour, hatch=hatch, label=name, zorder=3
            )
    axes.set(xticks=range(1, len(found) + 1), xlim=(0.5, len(found) + 0.5))
    axes.set_ylim(0, max(42, axes.get_ylim()[1]))
    plotting.legend(figure, axes)
    listed = "; ".join(f"session {n}: {words.bands(own)}" for n, own in enumerate(found, 1) if own)
    note = "The two most discriminative bands, selected from each session's own trials."
    note += " Lines join one participant's sessions." * (len(set(people)) > 1)
    return card(title, plotting.image(figure, f"Bands of {listed}."), note=note, wide=True)


def _shade(axes: Axes, bands: Sequence[Band], name: str) -> None:
    for index, (low, high) in enumerate(bands):
        axes.axvspan(low, high, color=plotting.AMBER, alpha=0.25, lw=0, label="" if index else name)


def _reference(signals: Signals) -> str:
    return "calibration" if signals.reference_is_calibration else "starting model"


def _where(signals: Signals) -> str:
    return " and ".join(signals.spectra.channels)


def _why_no_deviation(session: SessionFacts) -> str:
    if session.decoder != "awssp":
        return ONLY_AWSSP
    if session.manifest.scoring.adapt == "off":
        return "adaptation was off."
    return "too few trials were learnt from."
