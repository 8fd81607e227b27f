"""What every decoder does.

A decoder sees one trial at a time as `(channels, samples)` in microvolts: the samples of the
window and no others, all finite, and with each channel's offset and drift removed. It keeps no
filter state between trials, so chunking, gaps and offsets elsewhere cannot change a score.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import msgspec

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.wire.messages import Band

SHORTEST_EPOCH_SECONDS = 0.5

ParamsT = TypeVar("ParamsT", bound="Params")
TrialT = TypeVar("TrialT")
FittedT = TypeVar("FittedT", bound=msgspec.Struct)
Finish = Callable[[FloatArray], FloatArray]
"""From the rest of a window's samples to the window's probabilities."""


class Params(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Base of a decoder's parameters; bound each with `Annotated[..., msgspec.Meta(...)]`."""


@dataclass(frozen=True)
class Setup:
    """What stays the same for all of a decoder's trials."""

    sfreq: float
    channels: tuple[str, ...]
    n_classes: int
    n_samples: int
    """The length of the calibrated window."""
    classes: Classes = field(default_factory=dict, compare=False)
    """The classes' names and markers, where they are known."""
    rules: Rules = CURRENT_RULES
    """Those that the decoder is, or was, fitted under."""
    montage: tuple[str, ...] = ()
    """All the channels that were asked for, if the calibration has left some of them out."""


@dataclass(frozen=True)
class TrainingSet(Generic[TrialT]):
    """Prepared trials in time order; every class occurs at least twice."""

    trials: Sequence[TrialT]
    labels: IntArray
    sessions: IntArray
    """Which recording each trial is from, rising from 0; the last is the most recent."""
    rest: Sequence[FloatArray] = ()
    """EEG from 2 to 0.5 s before the cue, of those trials that had rest there."""


@dataclass(frozen=True)
class BandChange:
    """The result of selecting bands again."""

    ddw: float
    previous_bands: list[Band]
    bands: list[Band]


@dataclass(frozen=True)
class WeightCurve:
    """How well each frequency discriminates now, and the drift that triggers an update."""

    frequencies: FloatArray
    weights: FloatArray
    ddw: float | None = None
    threshold: float | None = None


class Decoder(ABC, Generic[ParamsT, TrialT, FittedT]):
    """One method. All that it learns lives in `fitted`, which is what a model file stores."""

    name: str
    summary: ClassVar[str]
    params_type: ClassVar[type[Params]]
    fitted_type: ClassVar[type[msgspec.Struct]]
    """A struct of plain values, numeric arrays, lists and further structs."""
    adapts: bool = False
    adaptation_params: ClassVar[tuple[str, ...]] = ()
    """The parameters that may be changed on a fitted decoder."""

    fitted: FittedT

    def __init__(self, setup: Setup, params: ParamsT) -> None:
        self.setup = setup
        self.params = params

    @abstractmethod
    def prepare(self, epoch: FloatArray) -> TrialT:
        """Do the work that needs neither labels nor `fitted`, so that folds can share it.

        Continuous feedback passes epochs of any length from `SHORTEST_EPOCH_SECONDS` up.
        """

    @abstractmethod
    def fit(self, training: TrainingSet[TrialT]) -> None:
        """Set `fitted` afresh. The same trials always give the same result."""

    @abstractmethod
    def predict(self, trial: TrialT) -> FloatArray:
        """Return one finite probability per class, and change nothing."""

    def predict_frame(self, trial: TrialT) -> FloatArray:
        """Do the same for a window that is one of many a second, and so may go unanswered."""
        return self.predict(trial)

    def early_start(self, prefix: FloatArray) -> Finish | None:
        """Do what a window's first samples allow, if that shortens the wait for its score.

        The result gives what `predict` would, for as long as `fitted` does not change.
        """
        return None

    def start_session(self) -> None:
        """Note that an adaptive session begins, on another day or after a pause."""

    def learn(self, trial: TrialT, label: int, *, supervised: bool) -> BandChange | None:
        """Adapt to a whole trial after its score; `label` is the prediction if not supervised.

        Replace the arrays of `fitted` and never write into them, so that this can be undone.
        """
        return None

    def take_warnings(self) -> list[str]:
        """Return, once, what went wrong in `learn` without undoing it."""
        return []

    @property
    def fixed_length(self) -> bool:
        """Whether it takes only epochs as long as the calibrated window."""
        return False

    @property
    def bands(self) -> list[Band]:
        """The frequency bands in use, most useful first."""
        return []

    @property
    def realised_bands(self) -> list[Band]:
        """Where the filters for `bands` really lie."""
        return self.bands

    @property
    def notes(self) -> list[str]:
        """What the user should know about the fit, such as a stand-in for a missing channel."""
        return []

    def weight_curve(self) -> WeightCurve | None:
        """Return the current discriminative weights, if the method has them."""
        return None

    def spatial_patterns(self) -> dict[str, FloatArray]:
        """Return named scalp patterns, one value per channel, if the method has them."""
        return {}


AnyDecoder = Decoder[Any, Any, Any]
