"""The electrodes around a site that lie over its own hemisphere."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.electrode_positions import position_of

REACH = 0.7
"""From C3 this takes in F7 and P7; Cz to T7 is 1."""
MOST_NEIGHBOURS = 8
RING_WIDTH = 1.2


@dataclass(frozen=True)
class Neighbourhood:
    """`rows` are positions among the channels: the site, then its neighbours, nearest first."""

    rows: tuple[int, ...]
    distances: tuple[float, ...]

    @classmethod
    def around(cls, row: int, channels: Sequence[str]) -> "Neighbourhood":
        """The midline hears both hemispheres, so it is no neighbour of a site on either."""
        near: list[tuple[float, int]] = []
        if centre := position_of(channels[row]):
            for other, place in enumerate(map(position_of, channels)):
                if place and place != centre and (centre[0] == 0 or place[0] * centre[0] > 0):
                    near.append((round(math.dist(place, centre), 6), other))
        near = [(0.0, row), *sorted(own for own in near if own[0] <= REACH)[:MOST_NEIGHBOURS]]
        return cls(tuple(row for _, row in near), tuple(distance for distance, _ in near))

    def without(self, bad: Collection[int]) -> "Neighbourhood":
        kept = [index for index, row in enumerate(self.rows) if index == 0 or row not in bad]
        return Neighbourhood(
            tuple(self.rows[index] for index in kept),
            tuple(self.distances[index] for index in kept),
        )

    def laplacian(self, n_channels: int) -> FloatArray:
        """Return the weights of the site minus the mean of the nearest ring, if there is one."""
        weights = np.zeros(n_channels)
        farthest = RING_WIDTH * max(self.distances[:3])
        pairs = zip(self.rows[1:], self.distances[1:], strict=True)
        if ring := [row for row, distance in pairs if distance <= farthest]:
            weights[ring] = -1 / len(ring)
        weights[self.rows[0]] = 1
        return weights


def mirror_of(row: int, channels: Sequence[str]) -> int | None:
    """Return the same site over the other hemisphere, if it is among the channels."""
    if not (centre := position_of(channels[row])) or centre[0] == 0:
        return None
    places = enumerate(map(position_of, channels))
    across = (-centre[0], centre[1])
    return next((other for other, at in places if at and math.dist(at, across) < 1e-6), None)
