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
    "The signal can be EEG, but differs from the calibration's, as after a change of electrodes or "
    "reference. It is taken as the usual from now on; without adaptation, calibrate again."
)
HAS_LASTED = "The confidence stays low, but adaptation goes on, since this has lasted: {}."


class SetUp:
    """Faults are repaired before a window is remembered, so none can become the usual."""

    def __init__(self, sfreq: float, profile: Profile | None) -> None:
        self._sfreq, self.profile = sfreq, profile
        self.epochs: list[FloatArray] = []
        """Those from which the profile is being learnt."""
        self.trust = 1.0
        """The most confidence that the next decision keeps, in view of the last windows."""
        self._is_learning, self._is_new, self._has_said = profile is None, False, False
        self._takes_trials: bool | None = None
        self._different: deque[FloatArray | None] = deque(maxlen=LASTING_WINDOWS)
        self._doubtful: deque[bool] = deque(maxlen=LASTING_WINDOWS)
        self._untrusted: deque[bool] = deque(maxlen=2 * LASTING_WINDOWS)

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
        news = []
        self._untrusted.append(bool(checked.untrusted) and not found.no_brain)
        if is_trial and checked.untrusted and checked.has_lasted and not self._has_said:
            self._has_said, news = True, [HAS_LASTED.format(checked.untrusted)]
        is_unrepaired = found.reference and not self.profile
        can_be_usual = not (found.no_brain or found.is_misplaced or is_unrepaired)
        if can_be_usual and (found.differs or not found.is_drowned):
            news += self._follow(checked, found.differs)
        # No check is right in every window, so a fault's neighbours are not sure either.
        self._doubtful.append(found.differs or bool(checked.untrusted))
        is_unsettled = sum(self._doubtful) > 1 or (self._is_new and self._is_learning)
        self.trust = UNSETTLED_CONFIDENCE if is_unsettled else 1.0
        return [Fault(code="new-setup", message=message) for message in news]

    def _follow(self, checked: CheckedEpoch, differs: bool) -> list[str]:
        if self._is_learning:
            if checked.teaches or differs:
                self._learn([*self.epochs, checked.epoch])
            return []
        self._different.append(checked.epoch if differs else None)
        different = [own for own in self._different if own is not None]
        if len(different) < PROFILE_AFTER_WINDOWS[0]:
            return []
        self._different.clear()
        self._is_new = True
        self._learn(different)
        return [NEW_SET_UP]

    def _learn(self, epochs: list[FloatArray]) -> None:
        self.epochs = epochs
        if len(epochs) in PROFILE_AFTER_WINDOWS:
            self.profile = fit_profile(epochs, self._sfreq)
        self._is_learning = len(epochs) < PROFILE_AFTER_WINDOWS[-1]
