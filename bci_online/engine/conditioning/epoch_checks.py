"""Checks each epoch before a decoder sees it: missing values, unit, flat channels, artifacts."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.signal.channels import shortlist
from bci_online.core.wire.messages import Fault
from bci_online.dsp.spectra import band_rms
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.profile import Profile
from bci_online.engine.partial_window import PartialWindow, detrended, swings
from bci_online.engine.window_placement import Problem

ARTIFACT_FACTOR = 5.0
USUAL_TRIALS = 30
FEWEST_TO_JUDGE = 5
TYPICAL_MICROVOLTS = 5.0
LARGEST_MICROVOLTS = 1e15
SAME_UNIT_FACTOR = 8.0
WRONG_UNIT_FACTOR = 100.0
UNIT_GAINS = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}


class UsualSignal(msgspec.Struct):
    """The calibration's usual signal: its amplitude, and each channel's `swings`."""

    amplitude: float
    swings: FloatArray
    profile: Profile | None = None
    """A model of format 1 has none."""

    @classmethod
    def unknown(cls, n_channels: int) -> "UsualSignal":
        """For a model that has seen nothing of this head: the session then supplies it."""
        return cls(0.0, np.zeros((2, n_channels)))


class CheckedEpoch(NamedTuple):
    epoch: FloatArray
    artifact: bool
    bad: Mapping[int, Cause] = {}
    """The rows that are interpolated, or in a calibration left for later."""
    untrusted: str | None = None
    """Why the epoch is not to be trusted."""
    was_repaired: bool = False
    """Whether it may differ from the prefix that was prepared."""
    eog: FloatArray | None = None
    trust: float = 1.0
    """The share of its confidence that a decision on it keeps."""
    has_lasted: bool = False
    """What makes it untrusted has gone on for so long that the decoder had better adapt."""
    is_unusual: bool = False
    """Its reference is at fault, or it differs from the usual signal without any fault."""

    @property
    def teaches(self) -> bool:
        """Whether a decoder may learn from it."""
        return not self.artifact and (self.untrusted is None or self.has_lasted)


def usual_signal_of(epochs: Sequence[FloatArray], sfreq: float, profile: Profile) -> UsualSignal:
    return UsualSignal(
        float(np.median([amplitude(epoch, sfreq) for epoch in epochs[-20:]])),
        np.median([swings(epoch) for epoch in epochs], axis=0),
        profile,
    )


def unusual(swing: FloatArray, usual: FloatArray) -> BoolArray:
    """Tell which `swings` are far larger than usual, or have gone flat."""
    return (swing > ARTIFACT_FACTOR * usual) | (np.sign(swing) < np.sign(usual))


def amplitude(epoch: FloatArray, sfreq: float) -> float:
    """Return the median live channel's RMS from 6 to 35 Hz, clear of drift and mains."""
    rms = band_rms(epoch, sfreq, [(6.0, 35.0)])[0]
    return float(np.median(rms[rms > 0])) if rms.any() else 0.0


def likely_gain(found: float) -> float:
    """Return the factor to microvolts for EEG far too small to be in them.

    Large values are left alone: counts and a loose electrode look the same.
    """
    if not 0 < found < TYPICAL_MICROVOLTS / WRONG_UNIT_FACTOR:
        return 1.0
    return min(UNIT_GAINS, key=lambda unit: abs(np.log(unit * found / TYPICAL_MICROVOLTS)))


class EpochChecks:
    """Judges one session's epochs against the last ones, beginning with the calibration's.

    Sessions of format 1 had this alone; `Conditioner` extends it.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sfreq: float,
        unit_known: bool,
        usual_signal: UsualSignal | None,
    ) -> None:
        self._channels, self._sfreq = channels, sfreq
        self._unit_known, self.usual_signal = unit_known, usual_signal
        self._gain: float | None = None
        self._history: deque[FloatArray] = deque(maxlen=USUAL_TRIALS)
        self._usual: FloatArray | None = None
        self._named_flat: set[int] = set()
        self._faults: list[Fault] = []
        if usual_signal is not None and usual_signal.amplitude > 0:
            self._history.extend([usual_signal.swings] * FEWEST_TO_JUDGE)
            self._usual = usual_signal.swings

    def clean(
        self,
        raw: FloatArray,
        eog: FloatArray | None = None,
        *,
        warn: bool = False,
        as_trial: bool = False,
    ) -> CheckedEpoch | Problem:
        """Do the same for a stretch that is no trial, and so changes nothing.

        With `as_trial`, it is checked for artifacts as a trial would be.
        """
        epoch, swing = detrended(raw, self._sfreq)
        if problem := self._problem(swing):
            return problem
        gain = self._gain or self._gain_for(epoch)[0]
        artifact = as_trial and self._is_artifact(swing * gain, remember=False)
        return CheckedEpoch(epoch if gain == 1 else epoch * gain, artifact)

    def judge(
        self, partial_window: PartialWindow, tail: FloatArray, eog: FloatArray | None
    ) -> CheckedEpoch | Problem:
        """Finish a trial's window and look for artifacts; the first trial settles the unit."""
        epoch, swing = partial_window.finish(tail)
        return self._problem(swing) or self._measured(epoch, swing)

    def prepare_prefix(self, partial_window: PartialWindow) -> FloatArray | None:
        """Return a sound window's prefix as `judge` will, once the unit is settled."""
        if self._gain is None or self._problem(partial_window.prefix_swings):
            return None
        return partial_window.prefix if self._gain == 1 else partial_window.prefix * self._gain

    def settle(self) -> list[Fault]:
        """Do what can wait until a trial's score is out, and return what was noticed."""
        self._update_usual()
        flat = set(np.flatnonzero(self._history[-1][0] == 0).tolist()) if self._history else set()
        if new := sorted(flat - self._named_flat):
            names = shortlist([self._channels[row] for row in new])
            message = f"Channel {names} is flat or railed; check the electrode."
            self._faults.append(Fault(code="flat-channel", message=message))
        self._named_flat = flat
        return self.faults()

    def faults(self) -> list[Fault]:
        faults, self._faults = self._faults, []
        return faults

    def _measured(self, epoch: FloatArray, swing: FloatArray) -> CheckedEpoch:
        if (gain := self._settle_unit(epoch)) != 1:
            epoch, swing = epoch * gain, swing * gain
        return CheckedEpoch(epoch, self._is_artifact(swing))

    def _settle_unit(self, epoch: FloatArray) -> float:
        if self._gain is None:
            self._gain, how = self._gain_for(epoch)
            if how:
                self._faults.append(Fault(code="unit", message=how))
        return self._gain

    def _is_artifact(self, swing: FloatArray, *, remember: bool = True) -> bool:
        if remember:
            self._history.append(swing)
        return self._usual is not None and bool(unusual(swing, self._usual).any())

    def _update_usual(self) -> None:
        if len(self._history) >= FEWEST_TO_JUDGE:
            self._usual = np.median(self._history, axis=0)

    def _problem(self, swing: FloatArray) -> Problem | None:
        ranges = swing[0].tolist()
        if not sum(ranges) < LARGEST_MICROVOLTS:
            pairs = zip(self._channels, ranges, strict=True)
            bad = shortlist(
                [name for name, own in pairs if not own * len(ranges) < LARGEST_MICROVOLTS]
            )
            return Problem("not-finite", f"channel {bad} has values that are not finite")
        return None if any(ranges) else Problem("flat", "every channel is flat")

    def _gain_for(self, epoch: FloatArray) -> tuple[float, str | None]:
        """Find the factor to microvolts from the amplitude, where the unit is absent or wrong."""
        found = amplitude(epoch, self._sfreq)
        gain = likely_gain(found)
        if self.usual_signal and self.usual_signal.amplitude > 0 and found > 0:
            ratio = self.usual_signal.amplitude / found
            gain = min(UNIT_GAINS, key=lambda unit: abs(np.log(ratio / unit)))
            if self._unit_known and _within(ratio, WRONG_UNIT_FACTOR):
                gain = 1.0
            elif not _within(ratio / gain, SAME_UNIT_FACTOR):
                gain = ratio
        if gain == 1:
            return gain, None
        why = "do not fit their declared unit" if self._unit_known else "have no unit"
        how = f"read as {UNIT_GAINS[gain]}" if gain in UNIT_GAINS else f"multiplied by {gain:.3g}"
        return gain, f"The samples {why} and are {how}; give --scale to set this yourself."


def _within(ratio: float, factor: float) -> bool:
    return 1 / factor < ratio < factor
