"""The options of a foreign decoder. They say what we do around it, and never reach its code."""

from typing import Annotated, Literal

from msgspec import Meta

from bci_online.core.limits import MAX_SFREQ
from bci_online.decoders.contract import Params

Align = Literal["calibration", "whiten", "off"]


class ForeignParams(Params, frozen=True, kw_only=True):
    sfreq: Annotated[float, Meta(ge=16, le=MAX_SFREQ)] | None = None
    """The rate that it takes, in Hz; by default the signal's."""
    band: str | tuple[float, float] | None = None
    """A band-pass in Hz, as `8:30` or a pair; by default the windows are not filtered."""
    scale: Annotated[float, Meta(gt=0, le=1e12)] = 1.0
    """What microvolts are multiplied by: 1e-6 gives volts."""
    align: Align = "calibration"
    deadline: Annotated[float, Meta(gt=0, le=30)] = 1.0
    """Seconds that a live session waits for an answer."""

    def __post_init__(self) -> None:
        if (edges := self.band_edges) and not 0 <= edges[0] < edges[1] <= MAX_SFREQ:
            raise ValueError("band must rise from 0 Hz or more, as in 8:30")

    @property
    def band_edges(self) -> tuple[float, float] | None:
        if not isinstance(self.band, str):
            return self.band
        try:
            low, high = map(float, self.band.replace(",", ":").replace("-", ":").split(":"))
        except ValueError:
            raise ValueError("band is two frequencies, as in 8:30") from None
        return low, high


class EstimatorParams(ForeignParams, frozen=True, kw_only=True):
    refit_every: Annotated[int, Meta(ge=0, le=1000)] = 5
    """Labelled trials from one refit to the next. With 0 it never learns from labels."""
    memory_trials: Annotated[int, Meta(ge=10, le=10_000)] = 240
    """A refit takes the latest so many trials, the calibration's among them."""
