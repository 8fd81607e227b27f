"""Finds out what is wrong with one window. It keeps no state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.core.signal.channels import shortlist
from bci_online.engine.conditioning import bands, montage
from bci_online.engine.conditioning.bad_channels import (
    Cause,
    bridged_pair,
    flat_rows,
    loose_row,
    odd_channels,
)
from bci_online.engine.conditioning.bands import quantile
from bci_online.engine.conditioning.bursts import can_patch, find_bursts
from bci_online.engine.conditioning.common_reference import (
    ReferenceFault,
    gain_without_reference,
    reference_fault,
)
from bci_online.engine.conditioning.no_brain import NoBrain, fall, is_cap_off, is_test_signal
from bci_online.engine.conditioning.profile import Comparison, Profile, neighbour_profile

DIFFERENT_FACTOR = 6.0
BurstFinder = Callable[[Comparison], BoolArray]


@dataclass
class Findings:
    """True if the window has a fault."""

    bad: dict[int, Cause] = field(default_factory=dict)
    partners: dict[int, int] = field(default_factory=dict)
    """The channel to which each bridged one is joined."""
    bursts: BoolArray | None = None
    swapped: tuple[int, int] | None = None
    other_montage: bool = False
    reference: ReferenceFault | None = None
    no_brain: NoBrain | None = None
    differs: bool = False
    """It can be EEG, but is unlike the profile. That is no fault."""

    def __bool__(self) -> bool:
        whole = self.is_misplaced or self.reference or self.no_brain
        return bool(self.bad or whole) or self.bursts is not None

    @property
    def is_misplaced(self) -> bool:
        return bool(self.swapped or self.other_montage)

    @property
    def is_drowned(self) -> bool:
        """Whether bursts leave no clean stretch."""
        return self.bursts is not None and not can_patch(self.bursts)

    def good(self, n_channels: int) -> IntArray:
        return np.array([row for row in range(n_channels) if row not in self.bad], dtype=np.int64)

    def leaves_too_few(self, n_channels: int) -> bool:
        """Whether a third are bad, or there are four at most to make up for a loose reference."""
        return 3 * len(self.bad) + 4 * (self.reference is ReferenceFault.LOOSE) >= n_channels

    @staticmethod
    def phrase(names: Sequence[str], words: str) -> str:
        """Put channels before `words`, which begin with "is" or "has"."""
        if len(names) == 1:
            return f"channel {names[0]} {words}"
        verb, rest = words.split(" ", 1)
        return f"channels {shortlist(names)} {'are' if verb == 'is' else 'have'} {rest}"


def examine(
    epoch: FloatArray,
    sfreq: float,
    profile: Profile | None,
    known: Mapping[int, Cause],
    bursts_in: BurstFinder | None = None,
) -> Findings:
    """Judge a finite epoch, of which the channels `known` are bad already.

    Each fault that is found is set aside, and the rest is judged again.
    """
    found, n_channels, knows_head = Findings(dict(known)), len(epoch), profile is not None
    if len(known) == n_channels:
        return found
    everything = bands.split(epoch, sfreq)
    while len(rows := found.good(n_channels)):
        parts = everything[:, rows] if found.bad else everything
        usual = profile.among(rows) if profile else None
        if found.reference:
            parts = parts - (usual.common_part(parts) if usual else parts.mean(1, keepdims=True))
        window = Comparison(parts, usual or neighbour_profile(parts))
        window.gain = gain_without_reference(window)
        if not found.reference and (flat := flat_rows(window)):
            found.bad |= dict.fromkeys(rows[flat].tolist(), Cause.FLAT)
        elif not found.reference and is_test_signal(window):
            return Findings(found.bad, found.partners, no_brain=NoBrain.TEST_SIGNAL)
        elif pair := bridged_pair(window):
            first, second = rows[list(pair)].tolist()
            found.bad[second], found.partners[second] = Cause.BRIDGED, first
        elif not found.reference and (fault := reference_fault(window, knows_head=knows_head)):
            found.reference = fault
        elif 2 * len(found.bad) + 2 <= n_channels and (loose := _loose(window, knows_head)):
            found.bad[int(rows[loose[0]])] = Cause.LOOSE
        else:
            if is_cap_off(window, knows_head=knows_head, lacks_reference=bool(found.reference)):
                return Findings(dict(known), no_brain=NoBrain.CAP_OFF)
            if profile:
                _compare(window, rows, found, bursts_in or find_bursts)
            break
    return found


def _loose(window: Comparison, knows_head: bool) -> list[int]:
    if knows_head:
        return [] if (row := loose_row(window)) is None else [row]
    return [row for row, why in odd_channels(window.frame_powers).items() if why is Cause.LOOSE]


def _compare(window: Comparison, rows: IntArray, found: Findings, bursts_in: BurstFinder) -> None:
    """Add what only a profile can tell."""
    pair = montage.swapped_pair(window)
    put_back = montage.exchanged(window.covariances, pair) if pair else window.covariances
    found.other_montage = montage.is_another_montage(put_back, window.seconds, window.profile)
    if pair:
        found.swapped = (int(rows[pair[0]]), int(rows[pair[1]]))
        return
    found.bursts = hit if (hit := bursts_in(window)).any() else None
    found.differs = is_different(window, found)


def is_different(window: Comparison, found: Findings) -> bool:
    """Whether what is left without the faults can be EEG, yet is unlike the profile."""
    if found.is_drowned:
        # Muscle makes the spectrum rise. If it still falls, the calibration was only quieter.
        return bool(quantile(fall(window.covariances)) > 1)
    # A rise must hold in most frames, and a fall in all: an ECG is quiet between its beats.
    medians = bands.across_bands(window.residual_levels)
    means = bands.across_bands(window.residual_ratios.mean(axis=2))
    highest, lowest, typical = medians.max(), means.min(), quantile(medians)
    if not (found.reference or window.profile.has_average_reference):
        highest, lowest = max(highest, window.common_level), min(lowest, window.common_level)
    return bool(highest > typical * DIFFERENT_FACTOR or typical > lowest * DIFFERENT_FACTOR)
