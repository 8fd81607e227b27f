"""The conditioning stage: mains, rate, unit, reference, bad channels, bursts and trust."""

from collections.abc import Collection, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.channels import find_channel
from bci_online.core.wire.messages import Fault
from bci_online.dsp.mains import find_hum, hum
from bci_online.engine.conditioning import bands, repair, version_2
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.epoch_checks import (
    LARGEST_MICROVOLTS,
    CheckedEpoch,
    EpochChecks,
    UsualSignal,
    usual_signal_of,
)
from bci_online.engine.conditioning.findings import Findings
from bci_online.engine.conditioning.set_up import SetUp
from bci_online.engine.conditioning.warnings import SignalWarnings
from bci_online.engine.partial_window import PartialWindow, detrended, swings
from bci_online.engine.window_placement import Problem

NEW_TO_AN_OLD_MODEL = 2.5
ALL_NEW_TO_AN_OLD_MODEL = 1.5
UNIT_SECONDS = 2.0


class Conditioner(EpochChecks):
    """Without a usual signal, as in a calibration, it names bad channels and leaves them be.

    A window's prefix is examined while its tail arrives. Unless it has a burst, or the tail a
    large swing, what was found there holds for the whole window.
    """

    def __init__(
        self,
        channels: Sequence[str],
        sfreq: float,
        unit_known: bool,
        usual_signal: UsualSignal | None,
        source_sfreq: float,
        switched_off: Collection[str] = (),
        rules: Rules = CURRENT_RULES,
        fitted_under: Rules = CURRENT_RULES,
    ) -> None:
        super().__init__(channels, sfreq, unit_known, usual_signal)
        self._source_sfreq, self._switched_off = source_sfreq, switched_off
        set_up = version_2.set_up_for(rules, fitted_under) or SetUp
        self._set_up = set_up(sfreq, usual_signal.profile if usual_signal else None)
        self._rules, self._is_old_model = rules, not fitted_under.conditions
        self._of_prefix: WeakKeyDictionary[PartialWindow, Findings] = WeakKeyDictionary()
        self._latest: tuple[CheckedEpoch | None, Findings] | None = None
        remedy = "Until it is back, it is interpolated from the others."
        if usual_signal is None:
            remedy = "If it stays so, it is left out of the model."
        self._warnings = SignalWarnings(channels, remedy)
        if source_sfreq != sfreq:
            message = f"The samples come at {source_sfreq:g} Hz and are resampled to {sfreq:g} Hz."
            self._faults.append(Fault(code="resampled", message=message))

    def prepare_prefix(self, partial_window: PartialWindow) -> FloatArray | None:
        self._prepare(partial_window)
        return super().prepare_prefix(partial_window) if partial_window.is_sound else None

    def judge(
        self, partial_window: PartialWindow, tail: FloatArray, eog: FloatArray | None
    ) -> CheckedEpoch | Problem:
        self._prepare(partial_window)
        self._faults += self._warnings.about_hum(partial_window.hum_lines)
        epoch, swing = partial_window.finish(tail)
        is_tame = (swing <= 1.5 * partial_window.prefix_swings).all()
        of_prefix = self._of_prefix.pop(partial_window, None)
        if not is_tame or self._rows_off():
            of_prefix = None
        if of_prefix is not None and partial_window.is_sound:
            eog = None if self.usual_signal else self._usable(eog, epoch.shape[1])
            checked = self._measured(epoch, swing)._replace(eog=eog, trust=self._set_up.trust)
            self._latest = (checked, of_prefix)
            return checked
        if of_prefix is not None and of_prefix.bursts is None and self._rules.judges_the_window:
            epoch, found = self._scaled(epoch), of_prefix
        else:
            epoch, found = self._examined_whole(epoch, swing, settles=True)
        outcome = self._repaired(epoch, eog, found, as_trial=True, is_trial=True)
        self._latest = (None if isinstance(outcome, Problem) else outcome, found)
        return outcome

    def clean(
        self,
        raw: FloatArray,
        eog: FloatArray | None = None,
        *,
        warn: bool = False,
        as_trial: bool = False,
    ) -> CheckedEpoch | Problem:
        partial_window = PartialWindow.of(raw, self._source_sfreq)
        self._remove_hum(partial_window)
        epoch, swing = partial_window.finish(raw[:, partial_window.prefix.shape[1] :])
        epoch, found = self._examined_whole(epoch, swing, settles=warn)
        outcome = self._repaired(epoch, eog, found, as_trial=as_trial, is_trial=False)
        if warn:
            self._faults += self._warnings.about_hum(partial_window.hum_lines)
            untrusted = outcome.reason if isinstance(outcome, Problem) else outcome.untrusted
            self._faults += self._warnings.after(found, untrusted)
            if not isinstance(outcome, Problem):
                self._remember(outcome, found, is_trial=False)
        return outcome

    def settle(self) -> list[Fault]:
        self._update_usual()
        if self._latest:
            (checked, found), self._latest = self._latest, None
            self._faults += self._warnings.after(found, checked and checked.untrusted)
            if checked:
                self._remember(checked, found, is_trial=True)
        return self.faults()

    def _prepare(self, partial_window: PartialWindow) -> None:
        if partial_window.is_sound is not None:
            return
        self._remove_hum(partial_window)
        ranges = partial_window.prefix_swings[0]
        is_whole = bool(ranges.min() > 0 and ranges.sum() < LARGEST_MICROVOLTS)
        partial_window.is_sound = False
        if is_whole and self._source_sfreq == self._sfreq:
            self._settle_unit(partial_window.prefix[:, -round(UNIT_SECONDS * self._sfreq) :])
            found = self._examined(self._scaled(partial_window.prefix), {})
            partial_window.is_sound, self._of_prefix[partial_window] = not found, found

    @np.errstate(invalid="ignore", over="ignore")
    def _remove_hum(self, partial_window: PartialWindow) -> None:
        if not (lines := find_hum(partial_window.prefix, self._source_sfreq)):
            return
        fitted = hum(partial_window.prefix, self._source_sfreq, lines, partial_window.n_samples)
        if self._is_old_model and self.usual_signal:
            # It was fitted with its hum left in, so only hum that is new to it may go.
            steps = self._scaled(partial_window.prefix, partial_window.prefix_swings[1])
            left = (
                swings(partial_window.prefix - fitted[:, : partial_window.prefix.shape[1]])[1]
                / partial_window.prefix_swings[1]
            )
            if not (
                (steps > NEW_TO_AN_OLD_MODEL * self.usual_signal.swings[1]) & (left < 0.5)
            ).any():
                return
        partial_window.subtract(fitted)
        partial_window.hum_lines = lines

    def _scaled(self, signal: FloatArray, measure: FloatArray | None = None) -> FloatArray:
        """Bring the signal, or a measure of it, to microvolts without settling the unit."""
        gain = self._gain or self._gain_for(np.nan_to_num(signal, posinf=0, neginf=0))[0]
        values = signal if measure is None else measure
        return values if gain == 1 else values * gain

    def _examined_whole(
        self, epoch: FloatArray, swing: FloatArray, *, settles: bool
    ) -> tuple[FloatArray, Findings]:
        known = dict.fromkeys(np.flatnonzero(swing[0] == 0).tolist(), Cause.FLAT)
        finite = swing[0] < LARGEST_MICROVOLTS / len(epoch)
        known |= dict.fromkeys(np.flatnonzero(~finite).tolist(), Cause.NOT_FINITE)
        known |= dict.fromkeys(self._rows_off(), Cause.OFF)
        epoch[list(known)] = 0
        epoch = self._resampled(epoch)
        if settles and len(known) < len(epoch):
            self._settle_unit(epoch)
        epoch = self._scaled(epoch)
        return epoch, self._examined(epoch, known)

    def _repaired(
        self,
        epoch: FloatArray,
        eog: FloatArray | None,
        found: Findings,
        *,
        as_trial: bool,
        is_trial: bool,
    ) -> CheckedEpoch | Problem:
        needs_eog = self.usual_signal is None or found.bursts is not None
        eog = self._usable(eog, epoch.shape[1]) if needs_eog else None
        can_do_without = self.usual_signal is None and len(epoch) - len(found.bad) >= 2
        if not can_do_without and (problem := repair.problem_of(found, self._channels)):
            return problem
        if self.usual_signal is None:
            artifact = as_trial and self._is_artifact(swings(epoch), remember=is_trial)
            untrusted = found.no_brain and str(found.no_brain)
            return CheckedEpoch(epoch, artifact, found.bad, untrusted, eog=eog)
        profile, has_lasted = self._set_up.profile, self._set_up.has_lasted(found)
        epoch = repair.interpolated(epoch, self._sfreq, profile, found)
        untrusted = repair.why_untrusted(found, self._channels)
        if (found.bad or found.reference) and self._is_old_model and not profile:
            untrusted = untrusted or repair.describe(found, self._channels) or str(found.reference)
        is_usual = is_trial and (untrusted is None or has_lasted)
        artifact = as_trial and self._is_artifact(swings(epoch), remember=is_usual)
        epoch = self._set_up.without_bursts(epoch, eog, found)
        trust = repair.UNTRUSTED_CONFIDENCE if untrusted else repair.trust_in(found, len(epoch))
        trust = min(trust, self._set_up.trust)
        return CheckedEpoch(
            epoch,
            artifact,
            found.bad,
            untrusted,
            was_repaired=True,
            trust=trust,
            has_lasted=has_lasted,
            is_unusual=bool(found.reference or found.differs),
        )

    def _examined(self, epoch: FloatArray, known: dict[int, Cause]) -> Findings:
        found = self._set_up.examine(epoch, known)
        if self._is_old_model and self.usual_signal and (found or found.differs):
            # It keeps its scores on all EEG that is like its calibration's.
            change = swings(epoch) / np.maximum(self.usual_signal.swings, 1e-9)
            shared = np.maximum(bands.quantile(change), 1e-9)
            is_all_new = np.abs(np.log(shared)).max() > np.log(ALL_NEW_TO_AN_OLD_MODEL)
            if not is_all_new:
                found.reference = found.no_brain = None
            change /= shared[:, None]
            is_new = (change[1] > NEW_TO_AN_OLD_MODEL) | (change < 1 / NEW_TO_AN_OLD_MODEL).any(0)
            is_new[list(known)] = True
            is_new &= self.usual_signal.swings[0] > 0
            found.bad = {row: why for row, why in found.bad.items() if is_new[row]}
            found.bursts, found.differs = None, found.differs and bool(is_all_new or is_new.any())
        return found

    def _resampled(self, epoch: FloatArray) -> FloatArray:
        if self._source_sfreq == self._sfreq:
            return epoch
        n_samples = round(epoch.shape[1] * self._sfreq / self._source_sfreq)
        return bands.resampled(epoch, n_samples)

    def _usable(self, eog: FloatArray | None, n_samples: int) -> FloatArray | None:
        if eog is None:
            return None
        eog, swing = detrended(eog, self._source_sfreq)
        live = (swing[0] > 0) & (swing[0] < LARGEST_MICROVOLTS)
        return bands.resampled(eog[live], n_samples) if live.any() else None

    def _rows_off(self) -> list[int]:
        rows = (find_channel(name, self._channels) for name in self._switched_off)
        return [row for row in rows if row is not None]

    def _remember(self, checked: CheckedEpoch, found: Findings, *, is_trial: bool) -> None:
        """The model ends with what the session's trials have taught of this head."""
        if self.usual_signal is None:
            return
        set_up, before = self._set_up, self._set_up.profile
        self._faults += set_up.remember(checked, found, is_trial=is_trial)
        if set_up.profile and set_up.profile is not before and is_trial and not self._is_old_model:
            self.usual_signal = usual_signal_of(set_up.epochs, self._sfreq, set_up.profile)
