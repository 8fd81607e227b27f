"""AWSSP's constants; the defaults are the paper's wherever it gives one."""

from typing import Annotated

from msgspec import Meta

from bci_online.decoders.contract import Params
from bci_online.dsp.band_power import FilterKind

Hertz = Annotated[int, Meta(ge=1, le=100)]
Seconds = Annotated[float, Meta(ge=0, le=10)]
Percent = Annotated[float, Meta(ge=0, le=1e6)]
Trials = Annotated[int, Meta(ge=4, le=10_000)]


class AwsspParams(Params, frozen=True, kw_only=True):
    band_channel: str = "C4"
    """One name, several joined by commas, or `auto` for the channel with the most DW."""
    stft_window: Seconds = 0.8
    stft_overlap: Seconds = 0.5
    stft_points: Annotated[int, Meta(ge=32, le=4096)] = 256
    """At 250 Hz; scaled with the rate, so that the bins stay the same."""
    fmin: Hertz = 6
    fmax: Hertz = 40
    min_width: Hertz = 3
    max_width: Hertz = 9
    delta_min: Percent = 10.0
    n_bands: Annotated[int, Meta(ge=1, le=8)] = 2
    filter: FilterKind = "cd"
    csp_pairs: Annotated[int, Meta(ge=1, le=16)] = 1
    ddw_threshold: Percent = 30.0
    ddw_trials: Trials = 40
    ddw_signed: bool = False
    ddw_errors: Annotated[float, Meta(ge=0, le=100)] = 0.0
    """If not 0, DW must also have changed by this many standard errors."""
    retrain_trials: Trials = 120
    refit_csp: bool = False
    recentre: bool = False

    def __post_init__(self) -> None:
        if self.stft_overlap >= self.stft_window:
            raise ValueError("stft_overlap must be less than stft_window")
        if not self.min_width <= min(self.max_width, self.fmax - self.fmin):
            raise ValueError("min_width must not exceed max_width, nor fmax - fmin")
