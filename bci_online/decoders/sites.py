"""Finds a paper's electrodes in a montage: their stand-ins, neighbours and Laplacians."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import canonical_name, find_channel, shortlist

AUTO = "auto"
HAND_AREAS = "C3,C4"

_STAND_INS = {
    "c3": ("CP3", "C5", "C1", "FC3", "CP5", "CP1", "FC5", "FC1"),
    "c4": ("CP4", "C6", "C2", "FC4", "CP6", "CP2", "FC6", "FC2"),
}
# Neighbours on opposite sides: the nearest pair along each axis, or failing those the diagonals.
_AXES = {
    "c3": (("FC3 CP3", "F3 P3"), ("C5 C1", "T7 Cz")),
    "cz": (("FCz CPz", "Fz Pz"), ("C1 C2", "C3 C4")),
    "c4": (("FC4 CP4", "F4 P4"), ("C6 C2", "T8 Cz")),
}
_DIAGONALS = {
    "c3": ("FC5 CP1", "FC1 CP5"),
    "cz": ("FC1 CP2", "FC2 CP1"),
    "c4": ("FC6 CP2", "FC2 CP6"),
}


@dataclass(frozen=True)
class Sites:
    """Signals made from the channels: `weights` is (sites, channels)."""

    names: list[str]
    weights: FloatArray
    n_wanted: int
    by_data: bool
    """The montage does not say where the sites are, so every channel is a candidate."""
    notes: list[str]

    def best(self, merits: FloatArray) -> list[int]:
        """Return the sites to use, given how well each discriminates."""
        if not self.by_data:
            return list(range(len(self.names)))
        return sorted(np.argsort(-merits, kind="stable")[: self.n_wanted].tolist())

    def notes_for(self, used: Sequence[int]) -> list[str]:
        if not self.by_data:
            return self.notes
        names = shortlist([self.names[site] for site in used])
        return [f"The channels that discriminate best stand in for the hand areas: {names}."]


def find_sites(asked: str, channels: Sequence[str], *, laplacian: bool) -> Sites:
    """Read names joined by commas, or `auto` to let the data choose two channels."""
    wanted = HAND_AREAS.split(",") if asked == AUTO else asked.split(",")
    found = [] if asked == AUTO else [nearest_channel(name, channels) for name in wanted]
    rows = [row for row in found if row is not None]
    if len(rows) < len(wanted):
        if asked not in (AUTO, HAND_AREAS):
            raise OptionError(
                f"sites is '{asked}', but the channels are {shortlist(channels)}; "
                "name some of those, or set sites=auto."
            )
        return Sites(list(channels), np.eye(len(channels)), len(wanted), True, [])
    notes = [
        f"{channels[row]} stands in for {name}."
        for name, row in zip(wanted, rows, strict=True)
        if find_channel(name, channels) is None
    ]
    weights = np.eye(len(channels))[rows]
    if laplacian:
        weights = np.array([laplacian_at(row, channels) for row in rows])
        if bare := [channels[row] for row in rows if not neighbours(row, channels)]:
            notes.append(f"There is no Laplacian at {shortlist(bare)}, for lack of neighbours.")
    return Sites([channels[row] for row in rows], weights, len(rows), False, notes)


def nearest_channel(name: str, channels: Sequence[str]) -> int | None:
    """Return the channel itself, or for C3 and C4 an electrode next to it."""
    options = (name, *_STAND_INS.get(canonical_name(name), ()))
    return next((row for o in options if (row := find_channel(o, channels)) is not None), None)


def neighbours(row: int, channels: Sequence[str]) -> list[int]:
    """Return the channels around C3, Cz or C4, in opposite pairs so that gradients cancel."""

    def present(pair: str) -> list[int]:
        rows = [find_channel(name, channels) for name in pair.split()]
        return [] if None in rows else [row for row in rows if row is not None]

    name = canonical_name(channels[row])
    axes = [[present(pair) for pair in axis] for axis in _AXES.get(name, ())]
    diagonal = [row for pair in _DIAGONALS.get(name, ()) for row in present(pair)]
    if diagonal and not any(near for near, _ in axes):
        return diagonal
    return [row for near, far in axes for row in near or far]


def laplacian_at(row: int, channels: Sequence[str]) -> FloatArray:
    """Return the weights of a channel minus the mean of its neighbours."""
    weights = np.zeros(len(channels))
    weights[row] = 1
    if around := neighbours(row, channels):
        weights[around] = -1 / len(around)
    return weights
