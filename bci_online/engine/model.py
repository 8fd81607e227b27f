"""A calibrated decoder with all that is needed to apply it to another recording or stream."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from bci_online.core.errors import DataError, OptionError
from bci_online.core.limits import MAX_WINDOW_SECONDS
from bci_online.core.rules import Rules
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.messages import Band, Calibration
from bci_online.decoders.contract import SHORTEST_EPOCH_SECONDS, AnyDecoder, Setup
from bci_online.engine.conditioning.epoch_checks import UsualSignal
from bci_online.engine.confidence import TemperatureScaling
from bci_online.engine.intents.rest_model import RestModel

Window = tuple[float, float]
DEFAULT_WINDOW: Window = (0.5, 4.0)
DEFAULT_CUE_GAP = 0.3
USUAL_HIGHEST_HZ = 40.0


class Task(msgspec.Struct, frozen=True, omit_defaults=True):
    """Which samples make a trial, and which markers cue one."""

    sfreq: float
    channels: tuple[str, ...]
    classes: Classes
    window: Window
    montage: tuple[str, ...] = ()
    """All the channels that were asked for, if the calibration has left some of them out."""
    cue_gap: float = DEFAULT_CUE_GAP
    """A cue within these seconds of one of its class, or of a repeat of that, is the same cue."""

    def __post_init__(self) -> None:
        start, end = self.window
        if not 0 <= self.cue_gap <= MAX_WINDOW_SECONDS:
            raise OptionError(f"--cue-gap is {self.cue_gap:g}; give 0 to {MAX_WINDOW_SECONDS:g} s.")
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
        sizes = len(self.classes), self.n_samples
        return Setup(self.sfreq, self.channels, *sizes, self.classes, montage=self.montage)


def require_rate(info: SignalInfo, sfreq: float, bands: Sequence[Band]) -> None:
    """Refuse samples that, brought to `sfreq`, would lack some of these bands."""
    highest = max((high for _, high in bands), default=USUAL_HIGHEST_HZ)
    if info.sfreq < min(2 * highest, 0.999 * sfreq):
        raise DataError(
            f"'{info.name}' has {info.sfreq:g} Hz, too low for bands up to {highest:g} Hz in a "
            f"model for {sfreq:g} Hz; set the amplifier to {2 * highest:g} Hz or more, or "
            f"calibrate at {info.sfreq:g} Hz alone."
        )


@dataclass
class Model:
    """What calibration gives, and a model file holds. An adaptive session changes it."""

    task: Task
    decoder: AnyDecoder = field(repr=False)
    temperature: TemperatureScaling = field(repr=False)
    usual_signal: UsualSignal = field(repr=False)
    calibration: Calibration
    rest_model: RestModel | None = field(default=None, repr=False)

    @property
    def fitted_under(self) -> Rules:
        return self.decoder.setup.rules
