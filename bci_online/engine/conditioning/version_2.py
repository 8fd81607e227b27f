"""What the conditioning no longer does, kept only for the models and sessions of format 2.

Their models were fitted on windows without blinks, and so still get those. In their sessions, the
profile alone convicted a channel, and the calibration's profile never changed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.rules import Rules
from bci_online.core.signal.channels import shortlist
from bci_online.core.wire.messages import Fault
from bci_online.engine.conditioning import bands, montage
from bci_online.engine.conditioning.bad_channels import (
    FLAT_POWER,
    Cause,
    closest_pair,
    looseness,
    noisiest_row,
)
from bci_online.engine.conditioning.bands import BETA, FAST, MU, SLOW, quantile
from bci_online.engine.conditioning.bursts import BLINK_FACTOR, suspected_bursts
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch
from bci_online.engine.conditioning.findings import Findings, examine
from bci_online.engine.conditioning.profile import Comparison, neighbour_profile
from bci_online.engine.conditioning.set_up import SetUp

MUSCLE_FAST = 16.0


class Version2Findings(Findings):
    def leaves_too_few(self, n_channels: int) -> bool:
        return 4 * len(self.bad) >= n_channels

    @staticmethod
    def phrase(names: Sequence[str], words: str) -> str:
        return f"channel {shortlist(names)} {words}"


class Version2ModelSetUp(SetUp):
    def examine(self, epoch: FloatArray, known: Mapping[int, Cause]) -> Findings:
        return examine(epoch, self._sfreq, self.profile, known, find_bursts)

    def without_bursts(
        self, epoch: FloatArray, eog: FloatArray | None, found: Findings
    ) -> FloatArray:
        if (
            self.profile
            and eog is not None
            and found.bursts is not None
            and found.bursts[SLOW].any()
        ):
            epoch = _without_eyes(epoch, eog, self._sfreq)
            left = find_bursts(Comparison(bands.split(epoch, self._sfreq), self.profile))
            found = replace(found, bursts=left)
        return super().without_bursts(epoch, None, found)


class Version2SessionSetUp(Version2ModelSetUp):
    def examine(self, epoch: FloatArray, known: Mapping[int, Cause]) -> Findings:
        found, n_channels, profile = Version2Findings(dict(known)), len(epoch), self.profile
        if len(known) == n_channels:
            return found
        everything, seconds = bands.split(epoch, self._sfreq), epoch.shape[1] / self._sfreq
        while len(rows := found.good(n_channels)):
            parts = everything[:, rows] if found.bad else everything
            window = Comparison(parts, profile.among(rows) if profile else neighbour_profile(parts))
            if flat := _flat_rows(window):
                found.bad |= dict.fromkeys(rows[flat].tolist(), Cause.FLAT)
            elif pair := closest_pair(window):
                worse, better = rows[_less_plausible_first(window, *pair)].tolist()
                found.bad[worse], found.partners[worse] = Cause.BRIDGED, better
            elif profile and (pair := montage.likeliest_swap(window)):
                found.swapped = (int(rows[pair[0]]), int(rows[pair[1]]))
                put_back = montage.exchanged(window.covariances, pair)
                found.other_montage = montage.is_another_montage(put_back, seconds, window.profile)
                break
            elif 2 * len(found.bad) <= n_channels and (noisy := _noisy_row(window)):
                found.bad[int(rows[noisy[0]])] = noisy[1]
            else:
                if profile:
                    now, usual = window.covariances, window.profile
                    found.other_montage = montage.is_another_montage(now, seconds, usual)
                    found.bursts = hit if (hit := find_bursts(window)).any() else None
                break
        return found

    def remember(self, checked: CheckedEpoch, found: Findings, *, is_trial: bool) -> list[Fault]:
        if is_trial and self._is_learning and checked.teaches:
            self._learn([*self.epochs, checked.epoch])
        return []


def set_up_for(rules: Rules, fitted_under: Rules) -> type[SetUp] | None:
    """Return None where neither the session nor its model is of format 2 or older."""
    if not rules.judges_the_window:
        return Version2SessionSetUp
    return None if fitted_under.judges_the_window else Version2ModelSetUp


def find_bursts(window: Comparison) -> BoolArray:
    hit, excess = suspected_bursts(window)
    hit[SLOW] |= excess[SLOW] > BLINK_FACTOR
    return hit


def _without_eyes(epoch: FloatArray, eog: FloatArray, sfreq: float) -> FloatArray:
    """Regress the EOG out of the slow band; above it, the EOG holds more brain than eye."""
    slow = bands.gains(epoch.shape[1], sfreq, whole=True)[SLOW]
    eeg, eyes = (bands.transform(signal) * slow for signal in (epoch, eog))
    weights = np.linalg.lstsq(eyes.T, eeg.T, rcond=1e-3)[0]
    return epoch - bands.restore(weights.T @ eyes)


def muscle_row(window: Comparison) -> int | None:
    return noisiest_row(window, lambda levels: levels[FAST] / MUSCLE_FAST)


def _noisy_row(window: Comparison) -> tuple[int, Cause] | None:
    if (row := noisiest_row(window, looseness)) is not None:
        return row, Cause.LOOSE
    return None if (row := muscle_row(window)) is None else (row, Cause.MUSCLE)


def _flat_rows(window: Comparison) -> list[int]:
    lows = quantile(window.power_ratios[MU] + window.power_ratios[BETA], 0.25)
    return np.flatnonzero(lows < FLAT_POWER * quantile(lows, 0.4)).tolist()


def _less_plausible_first(window: Comparison, first: int, second: int) -> list[int]:
    now, usual = (own[MU] + own[BETA] for own in (window.covariances, window.profile.covariances))
    apart = np.eye(window.n_channels) == 0

    def misfit_without(row: int) -> float:
        rest = np.ix_(apart[row], apart[row])
        return float(np.trace(np.linalg.solve(usual[rest], now[rest])))

    return [first, second] if misfit_without(first) < misfit_without(second) else [second, first]
