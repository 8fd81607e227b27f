"""How good a calibration is so far, and whether to go on."""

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
