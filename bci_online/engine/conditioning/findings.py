"""Finds out what is wrong with one window. It keeps no state, so no fault can become usual."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.engine.conditioning import bands, montage
from bci_online.engine.conditioning.bad_channels import Cause, bridged_pair, flat_rows, noisiest_row
from bci_online.engine.conditioning.bursts import find_bursts
from bci_online.engine.conditioning.profile import Profile, neighbour_profile


@dataclass
class Findings:
    bad: dict[int, Cause] = field(default_factory=dict)
    partners: dict[int, int] = field(default_factory=dict)
    """The channel to which each bridged one is joined."""
    bursts: BoolArray | None = None
    swapped: tuple[int, int] | None = None
    other_montage: bool = False

    def __bool__(self) -> bool:
        return bool(self.bad or self.swapped or self.other_montage) or self.bursts is not None

    def good(self, n_channels: int) -> IntArray:
        return np.delete(np.arange(n_channels), list(self.bad))


def examine(
    epoch: FloatArray, sfreq: float, profile: Profile | None, known: Mapping[int, Cause]
) -> Findings:
    """Judge a finite epoch, of which the channels `known` are bad already.

    Without a profile, only the channels' neighbours can tell.
    """
    found, n_channels = Findings(dict(known)), len(epoch)
    if len(known) == n_channels:
        return found
    everything = bands.split(epoch, sfreq)
    while len(rows := found.good(n_channels)):
        parts = everything[:, rows] if found.bad else everything
        usual = profile.among(rows) if profile else neighbour_profile(parts)
        covariances = bands.covariances(parts)
        if flat := flat_rows(usual.power_ratios(parts)):
            found.bad |= dict.fromkeys(rows[flat].tolist(), Cause.FLAT)
        elif pair := bridged_pair(covariances, usual):
            worse, better = rows[list(pair)].tolist()
            found.bad[worse], found.partners[worse] = Cause.BRIDGED, better
        elif profile and (pair := montage.swapped_pair(parts, usual)):
            found.swapped = (int(rows[pair[0]]), int(rows[pair[1]]))
            found.other_montage = montage.is_another_montage(covariances, usual)
            break
        elif 2 * len(found.bad) <= n_channels and (noisy := noisiest_row(parts, usual)):
            found.bad[int(rows[noisy[0]])] = noisy[1]
        else:
            if profile:
                found.other_montage = montage.is_another_montage(covariances, usual)
                found.bursts = hit if (hit := find_bursts(parts, usual)).any() else None
            break
    return found
