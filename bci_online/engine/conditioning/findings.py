"""Finds out what is wrong with one window. It keeps no state, so no fault can become usual."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray, IntArray
from bci_online.engine.conditioning import bands, montage
from bci_online.engine.conditioning.bad_channels import Cause, bridged_pair, flat_rows, noisiest_row
from bci_online.engine.conditioning.bursts import find_bursts
from bci_online.engine.conditioning.profile import Comparison, Profile, neighbour_profile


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
        return np.array([row for row in range(n_channels) if row not in self.bad], dtype=np.int64)


def examine(
    epoch: FloatArray, sfreq: float, profile: Profile | None, known: Mapping[int, Cause]
) -> Findings:
    """Judge a finite epoch, of which the channels `known` are bad already.

    Without a profile, only the channels' neighbours can tell.
    """
    found, n_channels = Findings(dict(known)), len(epoch)
    if len(known) == n_channels:
        return found
    everything, seconds = bands.split(epoch, sfreq), epoch.shape[1] / sfreq
    while len(rows := found.good(n_channels)):
        parts = everything[:, rows] if found.bad else everything
        usual = profile.among(rows) if profile else neighbour_profile(parts)
        window = Comparison(parts, usual)
        if flat := flat_rows(window.power_ratios):
            found.bad |= dict.fromkeys(rows[flat].tolist(), Cause.FLAT)
        elif pair := bridged_pair(window):
            worse, better = rows[list(pair)].tolist()
            found.bad[worse], found.partners[worse] = Cause.BRIDGED, better
        elif profile and (pair := montage.swapped_pair(window)):
            found.swapped = (int(rows[pair[0]]), int(rows[pair[1]]))
            order = np.arange(len(rows))
            order[list(pair)] = pair[::-1]
            put_back = window.covariances[:, order[:, None], order]
            found.other_montage = montage.is_another_montage(put_back, seconds, usual)
            break
        elif 2 * len(found.bad) <= n_channels and (noisy := noisiest_row(window)):
            found.bad[int(rows[noisy[0]])] = noisy[1]
        else:
            if profile:
                found.other_montage = montage.is_another_montage(window.covariances, seconds, usual)
                found.bursts = hit if (hit := find_bursts(window)).any() else None
            break
    return found
