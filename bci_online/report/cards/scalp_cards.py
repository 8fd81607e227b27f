"""Where on the head the classes differ, and how the mu rhythm falls at the hand areas."""

import re
from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from scipy.interpolate import RBFInterpolator

from bci_online.analysis.signal.erd import ClassErd
from bci_online.analysis.signal.power_maps import free_of_reference
from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.electrode_positions import HEAD_RADIUS, position_of, usual_spelling
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.eeg_measures import Signals
from bci_online.report.markup import card
from bci_online.report.plotting import BLUE, EDGE, INK, MUTED, ORANGE
from bci_online.report.session_facts import SessionFacts

PER_ROW = 4
FEWEST_TO_INTERPOLATE = 12
MOST_BARS_NAMED = 16
SECOND_POLE = 0.5
REACH = 0.5
"""How far from an electrode the map is still coloured, where the ring T7, Fpz, T8 has radius 1."""
_DIVERGING = LinearSegmentedColormap.from_list("", [BLUE, "#ffffff", ORANGE])


def named_patterns(session: SessionFacts) -> list[tuple[str, FloatArray]]:
    """Return the patterns under their classes' names, each with its largest value at +1."""
    decoder = session.require_model().decoder
    names = [plotting.label(name) for name in session.require_model().task.classes]
    found = []
    for key, as_recorded in decoder.spatial_patterns().items():
        pattern = free_of_reference(as_recorded)
        name = re.sub(r"^class (\d+)", lambda match: names[int(match[1]) - 1], key)
        found.append((name, pattern / (pattern[np.abs(pattern).argmax()] or 1.0)))
    if not found:
        raise DataError(f"the decoder {decoder.name} has none.")
    return found


class ScalpMap(NamedTuple):
    title: str
    values: FloatArray
    named: list[int]
    """The rows of the channels whose names are written on it."""


def power(signals: Signals, title: str) -> Element:
    channels, maps, findings = signals.task.channels, [], []
    for own in signals.power_maps():
        name = f"{plotting.label(own.label)}, {words.bands([own.band])}"
        named = [] if own.lowest is None else [own.lowest]
        falls = [f"{own.change[row]:.1f} dB at {_spelt(channels[row])}" for row in named]
        findings.append((name, falls[0] if falls else "no clear fall"))
        maps.append(ScalpMap("\n".join(findings[-1]), own.change, named))
    limit = float(np.ceil(max(1.0, *(np.abs(own.values).max() for own in maps))))
    figure, placing = draw_maps(maps, channels, limit, "dB")
    note = (
        "Measured power in each class against the other classes; a fall is negative. Imagining a "
        "hand usually lowers it on the opposite side: C3 for the right hand, C4 for the left. "
        "A site is named only if chance does not explain its fall."
    )
    text = "Power. " + "; ".join(map(": ".join, findings)) + "."
    return card(title, plotting.image(figure, text, smooth=True), note=note + placing, wide=True)


def patterns(session: SessionFacts, title: str) -> Element:
    channels = session.require_model().task.channels
    maps = [ScalpMap(name, values, _poles(values)) for name, values in named_patterns(session)]
    figure, placing = draw_maps(maps, channels, 1.0, "")
    note = (
        "The source that the decoder takes to be weakest during each class. Sign and size are "
        "arbitrary, so both colours mark the source, and one is fitted even to noise. "
        "For where the power fell, see Power by class."
    )
    peaks = "; ".join(
        f"{own.title}: largest at {' and '.join(channels[row] for row in own.named)}"
        for own in maps
    )
    drawn = plotting.image(figure, f"Patterns. {peaks}.", smooth=True)
    return card(title, drawn, note=note + placing, wide=True)


def _poles(pattern: FloatArray) -> list[int]:
    """A pattern with two poles has no one peak, and its sign is arbitrary."""
    return [int(pattern.argmax()), *[int(pattern.argmin())] * bool(pattern.min() < -SECOND_POLE)]


def _spelt(channel: str) -> str:
    return usual_spelling(channel) if position_of(channel) else plotting.label(channel, 12)


def draw_maps(
    maps: Sequence[ScalpMap], channels: Sequence[str], limit: float, unit: str
) -> tuple[Figure, str]:
    """Return the maps, coloured from `-limit` to `limit`, and what the note must add."""
    places = {place: row for row, name in enumerate(channels) if (place := position_of(name))}
    rows, on_head = list(places.values()), 2 * len(places) > len(channels)
    n_rows = -(-len(maps) // PER_ROW)
    figure = plotting.new_figure(plotting.WIDE, 2.5 * n_rows)
    cells = plotting.grid_of(figure, n_rows, min(len(maps), PER_ROW)).ravel()
    for axes, own in zip(cells, maps, strict=False):
        axes.set_title(own.title)
        if on_head:
            named = [rows.index(row) for row in own.named if row in rows]
            names = [channels[row] for row in rows]
            _head(axes, np.array(list(places)), own.values[rows] / limit, names, named)
        else:
            _bars(axes, own.values, channels, limit)
            axes.set_ylabel(unit)
    for axes in cells[len(maps) :]:
        axes.set_axis_off()
    note = ""
    if on_head:
        scale, ticks = ScalarMappable(Normalize(-limit, limit), _DIVERGING), [-limit, 0, limit]
        bar = figure.colorbar(scale, ax=cells.tolist(), shrink=0.7, pad=0.02, ticks=ticks)
        bar.set_label(unit)
        bar.outline.set_visible(False)
        note += " Seen from above, nose up, left ear on the left."
    if unplaced := [name for row, name in enumerate(channels) if row not in rows]:
        note += f" No place on the head is known for {shortlist(unplaced, 6)}."
    return figure, note


def _head(
    axes: Axes, places: FloatArray, values: FloatArray, names: Sequence[str], named: list[int]
) -> None:
    outline = Circle((0, 0), HEAD_RADIUS, fill=False, ec=EDGE, lw=1.2)
    axes.add_patch(outline)
    axes.plot([-0.15, 0, 0.15], [1.24, 1.42, 1.24], c=EDGE, lw=1.2)
    if len(values) >= FEWEST_TO_INTERPOLATE and np.ptp(places, axis=0).all():
        line = np.linspace(-HEAD_RADIUS, HEAD_RADIUS, 48)
        grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
        field = RBFInterpolator(places, values, kernel="linear")(grid)
        nearest = np.linalg.norm(grid[:, None] - places, axis=-1).min(axis=1)
        colours = _DIVERGING((field + 1) / 2)
        colours[:, 3] = np.clip(4 * (1 - nearest / REACH), 0, 1)
        extent = (-HEAD_RADIUS, HEAD_RADIUS, -HEAD_RADIUS, HEAD_RADIUS)
        shown = axes.imshow(colours.reshape(48, 48, 4), origin="lower", extent=extent)
        shown.set(interpolation="none", clip_path=outline)
        axes.plot(*places.T, ".", c=INK, ms=2)
    else:
        # A map from so few electrodes would be mostly invention.
        axes.scatter(
            places[:, 0], places[:, 1], s=170, c=_DIVERGING((values + 1) / 2), ec=EDGE, lw=0.6
        )
        named = list(range(len(values)))
    for row in named:
        below = (0, -15 if len(named) == len(values) else -11)
        text, (x, y) = usual_spelling(names[row]), places[row]
        axes.annotate(text, (x, y), below, textcoords="offset points", ha="center", size=7.5)
    axes.set(xlim=(-1.45, 1.45), ylim=(-1.4, 1.45), aspect="equal")
    axes.set_axis_off()


def _bars(axes: Axes, values: FloatArray, channels: Sequence[str], limit: float) -> None:
    axes.bar(np.arange(len(values)), values, 0.6, color=BLUE)
    axes.axhline(0, c=EDGE, lw=0.8)
    rows = range(0, len(values), -(-len(values) // MOST_BARS_NAMED))
    names = [plotting.label(channels[row], 12) for row in rows]
    axes.set_xticks(rows, names, rotation=90 if len("  ".join(names)) > 28 else 0)
    axes.set_ylim(-1.05 * limit, 1.05 * limit)


def erd(signals: Signals, title: str) -> Element:
    result = signals.erd()
    if not result.curves:
        raise DataError("the channels at the hand areas are flat.")
    if len(result.times) < 2:
        raise DataError("the trials are too short for a curve.")
    classes, n_channels = signals.session.classes, len({own.channel for own in result.curves})
    n_columns = PER_ROW if len(result.curves) == PER_ROW else len(classes)
    n_rows = 1 if len(result.curves) == PER_ROW else n_channels
    figure = plotting.new_figure(plotting.WIDE, 0.8 + 2.1 * n_rows)
    cells = plotting.grid_of(figure, n_rows, n_columns, shared=True)
    for axes, own in zip(cells.ravel(), result.curves, strict=False):
        _curves(axes, result.times, own)
    for axes in cells[-1]:
        axes.set_xlabel("Seconds after the cue")
    for axes in cells[:, 0]:
        axes.set_ylabel("Power against rest (%)" if result.has_rest else "Power against mean (%)")
    plotting.legend(figure, cells[0, 0])
    lowest = "; ".join(
        f"{own.label} at {own.channel}: lowest {min(own.reactive.percent):.0f}% in "
        f"{words.bands([own.reactive.band])}, {min(own.mu.percent):.0f}% in the whole band"
        for own in result.curves
    )
    method = (
        "Power from BMFLC, with 95% bootstrap intervals. Each title gives the reactive band and "
        "its share of the change; that band is chosen on these same trials, which flatters it."
    )
    note = " ".join([method, *result.notes])
    return card(title, plotting.image(figure, f"ERD curves. {lowest}."), note=note, wide=True)


def _curves(axes: Axes, times: list[float], own: ClassErd) -> None:
    whole = f"Whole mu band, {words.bands([own.mu.band])}"
    for curve, colour, dash, name in (
        (own.reactive, BLUE, "-", "Reactive band"),
        (own.mu, MUTED, "--", whole),
    ):
        axes.fill_between(times, curve.low, curve.high, color=colour, alpha=0.17, lw=0)
        axes.plot(times, curve.percent, c=colour, ls=dash, lw=1.4, label=name)
    axes.axhline(0, c=EDGE, lw=0.8)
    if times[0] < 0:
        axes.axvline(0, c=EDGE, lw=0.8, ls=":")
    band = f"{words.bands([own.reactive.band])}, share {own.share:.0f}%"
    where = f"{plotting.label(own.label, 14)} at {plotting.label(own.channel, 12)}"
    stands_out = own.reactive.band != own.mu.band
    axes.set_title(
        f"{where}, {own.n_trials} trials\n{band if stands_out else 'no band stands out'}"
    )
    axes.set_xlim(times[0], times[-1])
    axes.grid(axis="y")
