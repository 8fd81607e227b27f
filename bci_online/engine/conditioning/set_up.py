"""What is usual in a session: the calibration's signal, until a different one has lasted."""

from collections import deque
from collections.abc import Mapping

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Fault
from bci_online.engine.conditioning import repair
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.conditioning.findings import Findings, examine
from bci_online.engine.conditioning.profile import Profile, fit_profile

PROFILE_AFTER_WINDOWS = (6, 12, 24)
LASTING_WINDOWS = 8
UNSETTLED_CONFIDENCE = 0.75
NEW_SET_UP = (
    "The signal can be EEG, but differs from the calibration's, as after a change of "
    "electrodes or reference. It is taken as the usual from now on, and learning goes on; "
    "without adaptation, calibrate again."
)


class SetUp:
    """Faults are repaired before a window is remembered, so none can become the usual."""

    def __init__(self, sfreq: float, profile: Profile | None) -> None:
        self._sfreq, self.profile = sfreq, profile
        self.epochs: list[FloatArray] = []
        """Those from which the profile is being learnt."""
        self._is_learning, self._is_new = profile is None, False
        self._takes_trials: bool | None = None
        self._different: deque[FloatArray | None] = deque(maxlen=LASTING_WINDOWS)
        self._untrusted: deque[bool] = deque(maxlen=2 * LASTING_WINDOWS)

    @property
    def trust(self) -> float:
        """The share of its confidence that a decision keeps while the decoder catches up."""
        is_changing = sum(own is not None for own in self._different) > 1
        return UNSETTLED_CONFIDENCE if is_changing or (self._is_new and self._is_learning) else 1.0

    def examine(self, epoch: FloatArray, known: Mapping[int, Cause]) -> Findings:
        return examine(epoch, self._sfreq, self.profile, known)

    def without_bursts(
        self, epoch: FloatArray, eog: FloatArray | None, found: Findings
    ) -> FloatArray:
        if self.profile is None:
            return epoch
        return repair.without_bursts(epoch, self._sfreq, self.profile, found.bursts)

    def has_lasted(self, found: Findings) -> bool:
        """Whether to learn in spite of distrust: there is EEG, and no better is coming."""
        return not found.no_brain and sum(self._untrusted) >= LASTING_WINDOWS

    def remember(self, checked: CheckedEpoch, found: Findings, *, is_trial: bool) -> list[Fault]:
        """Take a window after its decision. This may replace `profile`."""
        if self._takes_trials is None:
            self._takes_trials = is_trial
        if is_trial != self._takes_trials:  # Trials and frames differ in length.
            return []
        self._untrusted.append(bool(checked.untrusted) and not found.no_brain)
        is_sound = not found.is_misplaced and (found.differs or not found.is_drowned)
        if found.no_brain or not is_sound:
            return []
        if self._is_learning:
            if checked.teaches or found.differs:
                self._learn([*self.epochs, checked.epoch])
            return []
        self._different.append(checked.epoch if found.differs else None)
        different = [own for own in self._different if own is not None]
        if len(different) < PROFILE_AFTER_WINDOWS[0]:
            return []
        self._different.clear()
        self._is_learning = self._is_new = True
        self._learn(different)
        return [Fault(code="new-setup", message=NEW_SET_UP)]

    def _learn(self, epochs: list[FloatArray]) -> None:
        self.epochs = epochs
        if len(epochs) in PROFILE_AFTER_WINDOWS:
            self.profile = fit_profile(epochs, self._sfreq)
        self._is_learning = len(epochs) < PROFILE_AFTER_WINDOWS[-1]
