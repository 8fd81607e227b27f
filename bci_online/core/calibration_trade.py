"""What a self-paced calibration promises: the trade between hits and false intents."""

from msgspec import Struct

DEFAULT_FALSE_PER_MINUTE = 1.0
FALSE_PER_MINUTE_RANGE = (0.01, 30.0)
TRADE_HEADINGS = ("False a minute, asked", "Hits", "Wrong", "False a minute, seen", "Delay")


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


class Trade(Struct):
    rest_seconds: float
    points: list[OperatingPoint]
