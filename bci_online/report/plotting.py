"""The look of the figures, and how one becomes an image inside the page."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote
from xml.etree.ElementTree import Element

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bci_online.report.markup import printable, tag

INK, MUTED, LINE, EDGE = "#18232f", "#586677", "#dce2e9", "#8996a5"
BLUE, ORANGE, AMBER = "#0b62a4", "#c2530a", "#f2b441"
_COLOURS = (BLUE, ORANGE, INK, "#56b4e9", AMBER, EDGE)
_DASHES = ("-", "--", "-.", ":")
HALF, WIDE = 5.4, 11.4
"""Figure widths in inches, for half a row of the page and for a whole one."""
LONGEST_LABEL = 22
MOST_VECTOR_POINTS = 400

_STYLE = {
    "font.size": 9,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "report",
    "savefig.dpi": 130,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": EDGE,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": LINE,
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.6,
    "hatch.linewidth": 0.7,
    "legend.frameon": False,
    "legend.borderaxespad": 0.1,
    "legend.columnspacing": 1.2,
    "text.color": INK,
    **dict.fromkeys(("axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), MUTED),
    **dict.fromkeys(("xtick.color", "ytick.color"), EDGE),
}
# Text is measured in matplotlib's font, which is wider than these, so that it always fits.
_FONT = "<style>text{font-family:Inter,system-ui,sans-serif!important}</style>"


@contextmanager
def report_style() -> Iterator[None]:
    """Draw in the report's style, whatever the user's own matplotlib settings are."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        # The browser draws the text, with whichever font has the letters.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(width: float = HALF, height: float = 2.7) -> Figure:
    figure = Figure((width, height), layout="constrained")
    FigureCanvasSVG(figure)
    return figure


def new_plot(x: str, y: str, width: float = HALF, height: float = 2.7) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    axes = figure.add_subplot(xlabel=x, ylabel=y)
    axes.grid(axis="y")
    return figure, axes


def by_trial(axes: Axes, last: int) -> None:
    axes.set_xlim(0, last + max(1, last / 100))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def legend(figure: Figure, axes: Axes, n_columns: int = 3) -> None:
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper left", ncols=n_columns)


def series(index: int) -> tuple[str, str]:
    """Return a colour and a dash, so that no meaning rests on colour alone."""
    return _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]


def label(text: str, longest: int = LONGEST_LABEL) -> str:
    """Fit a user's text for a figure; a legend would drop one that starts with an underscore."""
    if len(text) > longest:
        # Long names, such as "Channel 12", often differ only at the end.
        kept = (longest - 1) // 2
        text = f"{text[:kept]}…{text[-kept:]}"
    text = printable(text)
    return "\u200b" + text if text.startswith("_") else text


def grid_of(figure: Figure, n_rows: int, n_columns: int, *, shared: bool = False) -> np.ndarray:
    return figure.subplots(n_rows, n_columns, squeeze=False, sharex=shared, sharey=shared)


def image(figure: Figure, alternative: str, *, smooth: bool = False) -> Element:
    """As an image, not inline, a figure keeps its own ids and can run nothing.

    With `smooth` the browser blends the pixels of a map, which keeps the file small.
    """
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = text.getvalue()
    svg = re.sub(r"<[^<>]+>", _shortened, svg[svg.index("<svg") :])
    svg = re.sub(r">\s+<", "><", svg).replace("<defs>", "<defs>" + _FONT, 1)
    if smooth:
        svg = re.sub(
            r"(<image [^<>]*)image-rendering:crisp-edges;image-rendering:pixelated", r"\1", svg
        )
    source = "data:image/svg+xml," + quote(svg, safe=" =:/;,'()+-")
    return tag("img", src=source, alt=printable(alternative))


def _shortened(match: re.Match[str]) -> str:
    element = re.sub(r"font-family: [^;\"]*;?", "", " ".join(match[0].split()))
    element = re.sub(r"(\.\d\d)\d+", r"\1", element) if "<image" not in element else element
    return element if "'" in element else element.replace('"', "'")
