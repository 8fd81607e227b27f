"""What estimators and networks share: the input's rate, band and alignment, and checked answers."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar, TypeVar

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.decoders.contract import Decoder, Finish, Setup, TrainingSet
from bci_online.decoders.foreign.alignment import Alignment
from bci_online.decoders.foreign.calls import Caller, DecoderFault, Purpose, guarded
from bci_online.decoders.foreign.params import ForeignParams
from bci_online.dsp.prefix_first import PrefixFirst
from bci_online.dsp.resampling import analytic_band

MOTOR_BAND = (8.0, 30.0)
ANTI_ALIAS_EDGE, ANTI_ALIAS_ORDER = 0.45, 16


class ForeignFitted(msgspec.Struct):
    alignment: Alignment
    fixed_length: bool


ForeignParamsT = TypeVar("ForeignParamsT", bound=ForeignParams)
ForeignFittedT = TypeVar("ForeignFittedT", bound=ForeignFitted)


@dataclass
class Input:
    """A window at the foreign decoder's rate and in its band, in microvolts."""

    samples: FloatArray
    sfreq: float
    aligned_on: tuple[float, float] | None
    """The band whose covariance is followed; None takes the samples as they are."""

    @cached_property
    def covariance(self) -> FloatArray:
        signal = self.samples
        if self.aligned_on:
            signal = analytic_band(signal, self.sfreq, self.aligned_on, self.sfreq).real
        return signal @ signal.T / signal.shape[1]


class ForeignDecoder(Decoder[ForeignParamsT, Input, ForeignFittedT]):
    """One that was read only to be described has no `source`, and cannot predict."""

    kind: ClassVar[str]
    adapts = True
    adaptation_params: ClassVar[tuple[str, ...]] = ("deadline",)

    def __init__(self, setup: Setup, params: ForeignParamsT, name: str, source: Any) -> None:
        super().__init__(setup, params)
        self.name, self.source, self.caller = name, source, Caller()
        self.sfreq = params.sfreq or setup.sfreq
        self.n_samples = round(setup.n_samples / setup.sfreq * self.sfreq)
        self._band = band = params.band_edges
        if band and band[1] > (highest := min(self.sfreq, setup.sfreq) / 2):
            raise OptionError(
                f"the band of {name} reaches {band[1]:g} Hz, but its input holds only "
                f"{highest:g} Hz; lower the band, or use a higher rate."
            )
        self._filter: Callable[[FloatArray], Any] | None = None
        if band or self.sfreq != setup.sfreq:
            self._filter = partial(_filtered, sfreq=setup.sfreq, band=band, new_sfreq=self.sfreq)
        self._prefix_first = PrefixFirst(self._filter, setup.n_samples) if self._filter else None

    def __getstate__(self) -> dict[str, Any]:
        """A copy does not belong to the original's session."""
        return self.__dict__ | {"caller": Caller()}

    def call_through(self, caller: Caller) -> None:
        self.caller = caller

    def prepare(self, epoch: FloatArray) -> Input:
        epoch = self._filter(epoch) if self._filter else epoch
        # Unfiltered EEG is mostly slow waves, whose covariance says little about the rhythms'.
        as_it_is = self._band or self.params.align == "whiten"
        return Input(epoch, self.sfreq, None if as_it_is else MOTOR_BAND)

    def predict(self, trial: Input) -> FloatArray:
        return self._predict(trial, "trial")

    def predict_frame(self, trial: Input) -> FloatArray:
        return self._predict(trial, "frame")

    def early_start(self, prefix: FloatArray) -> Finish | None:
        mixing = self.params.scale * self.fitted.alignment.apply(np.eye(len(prefix)))
        if not (begun := self._prefix_first and self._prefix_first.begin(mixing, prefix)):
            return None
        of_head, responses = begun.of_head, begun.responses
        return lambda tail: self._ask(of_head + mixing @ tail @ responses, "trial")

    def start_session(self) -> None:
        self.fitted.alignment = self.fitted.alignment.restarted()

    def learn(self, trial: Input, label: int, *, supervised: bool) -> None:
        self.fitted.alignment = self.fitted.alignment.after(trial.covariance, self.params.align)

    @property
    def fixed_length(self) -> bool:
        return self.fitted.fixed_length

    @property
    def notes(self) -> list[str]:
        if not self.fixed_length:
            return []
        return [f"{self.name} takes whole windows only, so live frames use them and none is early."]

    @abstractmethod
    def _answer(self, theirs: Any, window: FloatArray) -> FloatArray:
        """Return one value for each class in our order, for (channels, samples) that are a copy."""

    @property
    @abstractmethod
    def _theirs(self) -> Any:
        """The fitted estimator, or the network."""

    def _alignment_of(self, training: TrainingSet[Input]) -> Alignment:
        return Alignment.fit([trial.covariance for trial in training.trials], self.params.align)

    def _takes_only_whole(self, theirs: Any, window: FloatArray) -> bool:
        try:
            for share in (0.45, 0.8):
                part = window[:, : round(share * window.shape[1])]
                guarded(partial(self._checked_answer, theirs, self.params.scale * part))
        except DecoderFault:
            return True
        return False

    def _predict(self, trial: Input, purpose: Purpose) -> FloatArray:
        # The product is also the copy, into which a step such as MNE's filter may write.
        return self._ask(self.params.scale * self.fitted.alignment.apply(trial.samples), purpose)

    def _ask(self, window: FloatArray, purpose: Purpose) -> FloatArray:
        return self.caller.ask(partial(self._checked_answer, self._theirs, window), purpose)

    def _checked_answer(self, theirs: Any, window: FloatArray) -> FloatArray:
        values = self._answer(theirs, window)
        if not np.isfinite(values).all():
            raise DecoderFault("the decoder gave probabilities that are not finite (NaN)")
        if values.min() < 0 or abs(values.sum() - 1) > 0.01:
            raise DecoderFault(f"the decoder gave {values.round(3).tolist()} as probabilities")
        return values / values.sum()


def _filtered(
    signal: FloatArray, sfreq: float, band: tuple[float, float] | None, new_sfreq: float
) -> np.ndarray:
    if band:
        return analytic_band(signal, sfreq, band, new_sfreq).real
    below = (0.0, ANTI_ALIAS_EDGE * min(sfreq, new_sfreq))
    return analytic_band(signal, sfreq, below, new_sfreq, ANTI_ALIAS_ORDER).real


AnyForeignDecoder = ForeignDecoder[Any, Any]
