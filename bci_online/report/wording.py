"""How numbers are written in the report."""

from collections.abc import Sequence

from bci_online.core.plurals import count as count
from bci_online.core.wire.messages import Band

NOTHING = "–"


def percent(share: float) -> str:
    return f"{100 * share:.1f}%"


def percent_range(interval: tuple[float, float]) -> str:
    return f"{100 * interval[0]:.1f} to {percent(interval[1])}"


def number(value: float, digits: int = 2) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")


def number_range(interval: tuple[float, float]) -> str:
    return " to ".join(map(number, interval))


def bands(edges: Sequence[Band]) -> str:
    listed = ", ".join(f"{round(low, 1):g}–{round(high, 1):g}" for low, high in edges)
    return f"{listed} Hz" if edges else NOTHING


def hertz(value: float | None) -> str:
    return NOTHING if value is None else f"{value:.1f} Hz"


def decibels(value: float | None) -> str:
    return NOTHING if value is None else f"{number(value, 1)} dB"


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else f"{p:.3f}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
