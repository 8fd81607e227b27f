"""How good a calibration is: so far, and as self-paced control."""

from typing import Literal

from msgspec import Struct

Verdict = Literal["early", "improving", "enough", "chance"]


class Estimate(Struct, frozen=True):
    """The cross-validated accuracy of `n_trials`, with its 95% interval from `low` to `high`."""

    n_trials: int
    accuracy: float
    low: float
    high: float
    chance_limit: float
    verdict: Verdict
    """With `enough` and `chance`, more of the same trials are unlikely to help."""
    advice: str
    """The verdict as a sentence for the operator."""


DEFAULT_FALSE_PER_MINUTE = 1.0
FALSE_PER_MINUTE_RANGE = (0.01, 30.0)
OPERATING_POINT_HEADINGS = (
    "False a minute, asked",
    "Hits",
    "Wrong",
    "False a minute, seen",
    "Delay",
)


class OperatingPoint(Struct):
    """Held-out results with `--false-per-minute` set to `asked`; `delay` is the median."""

    asked: float
    hit_rate: float
    wrong_rate: float
    false_per_minute: float | None
    delay: float | None

    def cells(self) -> list[str]:
        false = "" if self.false_per_minute is None else f"{self.false_per_minute:.1f}"
        delay = "" if self.delay is None else f"{self.delay:.1f} s"
        return [f"{self.asked:g}", f"{self.hit_rate:.0%}", f"{self.wrong_rate:.0%}", false, delay]


class OperatingCurve(Struct):
    rest_seconds: float
    points: list[OperatingPoint]
