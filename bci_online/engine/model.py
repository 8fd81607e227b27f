"""A calibrated decoder with all that is needed to apply it to another recording or stream."""

import math
from dataclasses import dataclass, field

import msgspec

from bci_online.decoders.contract import SHORTEST_EPOCH_SECONDS, AnyDecoder, Setup
from bci_online.engine.confidence import Honesty
from bci_online.engine.screening import Baseline
from bci_online.ground.errors import OptionError
from bci_online.ground.limits import MAX_WINDOW_SECONDS
from bci_online.ground.markers import Classes
from bci_online.ground.messages import Calibration

Window = tuple[float, float]
DEFAULT_WINDOW: Window = (0.5, 4.0)


class Task(msgspec.Struct, frozen=True):
    """Which samples make a trial, and which markers cue one."""

    sfreq: float
    channels: tuple[str, ...]
    classes: Classes
    window: Window

    def __post_init__(self) -> None:
        start, end = self.window
        if not (
            max(abs(start), abs(end)) <= MAX_WINDOW_SECONDS
            and SHORTEST_EPOCH_SECONDS <= round(end - start, 9) < math.inf
        ):
            raise OptionError(
                f"the window {start:g}:{end:g} must last at least {SHORTEST_EPOCH_SECONDS:g} s and "
                f"lie within {MAX_WINDOW_SECONDS:g} s of the cue; write it as in --window 0.5:4."
            )

    @property
    def offset(self) -> float:
        """Seconds from the cue to the window, in whole samples, so that ties never arise."""
        return math.ceil(self.window[0] * self.sfreq - 1e-6) / self.sfreq

    @property
    def n_samples(self) -> int:
        return math.ceil(self.window[1] * self.sfreq - 1e-6) - round(self.offset * self.sfreq)

    @property
    def setup(self) -> Setup:
        return Setup(self.sfreq, self.channels, len(self.classes), self.n_samples)


@dataclass
class Model:
    """What calibration gives, and a model file holds. An adaptive session changes it."""

    task: Task
    decoder: AnyDecoder = field(repr=False)
    honesty: Honesty = field(repr=False)
    baseline: Baseline = field(repr=False)
    calibration: Calibration
