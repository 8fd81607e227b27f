"""The session's centre, and trials as tangent vectors seen from it."""

import math
from functools import lru_cache
from typing import Self

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.decoders.riemann.covariances import TINY, null_directions
from bci_online.dsp.spd import (
    identity,
    mean_eigenvalue,
    moved_whitener,
    powm,
    to_matrices,
    to_vectors,
)
from bci_online.dsp.tangent_space import bounded_map

CARRIED_TRIALS = 3.0
DRIFT_TRIALS = 6
# In log power. Clipping keeps one wild trial from passing for a jump.
JUMP = 0.55
WILD = 1.0
OPENING_TRIALS = 8
SHIFT_WEIGHT = 2.0
CHANCE_SPREAD = 3.0
# Squared distances at which a score begins to mean less.
FAR_TRIAL = 1.6
FAR_CENTRE = 1.25
RELEARNING_TRIALS = 10


class Reference(msgspec.Struct):
    """The geometric mean of the session's covariances, band by band."""

    whiteners: FloatArray
    drift: FloatArray
    """(bands, entries): where the last few trials lay."""
    count: float
    """How many trials the mean is worth."""
    scatter: float = 0.0
    """A trial's mean squared distance from the centre, with its bands averaged."""
    band_scatter: float = 0.0
    """The same for the bands one by one, whose shifts may cancel in their average."""
    opening: list[FloatArray] | None = None
    """Where a session's first trials lay, while it is open whether the signal has shifted."""
    moved: FloatArray | None = None
    """How far the centre has gone from where the labelled trials were recorded."""

    @classmethod
    def of(cls, covariances: FloatArray, shares: FloatArray) -> tuple[Self, FloatArray]:
        """Return the centre of a session's trials, weighted by `shares`, and their tangents."""
        pooled = covariances.mean(axis=2)
        powers = mean_eigenvalue(pooled)
        typical = np.exp(np.tensordot(shares, np.log(powers), 1))
        whiteners = powm(np.tensordot(shares, pooled / powers, 1) * typical, -0.5)
        for _ in range(2):
            tangents = cls._mapped(whiteners[:, None] @ covariances @ whiteners[:, None])
            centre = np.tensordot(shares, tangents, 1)
            whiteners = moved_whitener(whiteners, to_matrices(centre.mean(axis=1)))
        tangents -= centre.mean(axis=1, keepdims=True)
        offsets, drift = tangents.mean(axis=2), np.zeros_like(centre[:, 0])
        reference = cls(whiteners, drift, float(len(shares)), moved=np.zeros_like(drift[0]))
        reference.scatter = float(shares @ (offsets.mean(axis=1) ** 2).sum(axis=1) + TINY)
        reference.band_scatter = float(shares @ (offsets**2).sum(axis=(1, 2)))
        return reference, tangents

    def tangent(self, covariances: FloatArray, *, full_rank: bool = False) -> FloatArray:
        """Return one epoch as (bands, slices, entries); `full_rank` spares a look at its rank."""
        whiteners = self.whiteners[:, None]
        whitened = whiteners @ covariances @ whiteners
        if not full_rank and (lost := null_directions(covariances.sum(axis=(0, 1)))) is not None:
            whitened = _filled_in(whitened, whiteners @ lost)
        return self._mapped(whitened)

    def loosen(self) -> None:
        """Let the next few trials outweigh all earlier ones."""
        self.count = min(self.count, CARRIED_TRIALS)

    def has_shifted(self, tangent: FloatArray) -> bool:
        """Weigh a session's opening trials: the further off they lie, the less the past counts.

        After a mere pause they lie where trials always did, and the mean keeps its worth.
        """
        if self.opening is None:
            return False
        opening = [*self.opening, tangent.mean(axis=1)]
        self.opening = opening if len(opening) < OPENING_TRIALS else None
        offset = np.mean(opening, axis=0)
        distance = max(
            float((offset.mean(axis=0) ** 2).sum()) / self.scatter,
            float((offset**2).sum()) / (self.band_scatter or math.inf),
        )
        if (shift := distance - self._chance_distance / len(opening)) > 0:
            self.count = min(self.count, (len(opening) - 1) / 2 + 1 / (SHIFT_WEIGHT * shift))
        return shift > 0 and self.count < OPENING_TRIALS

    def familiarity(self, tangent: FloatArray, completeness: float) -> float:
        """Return 1 for a signal like the labelled trials', and less the further off it lies."""
        rows = tangent.reshape(-1, tangent.shape[-1])
        offset = np.add.reduce(rows) / len(rows)
        trial = (
            completeness
            * float(offset @ offset)
            / (FAR_TRIAL * self._chance_distance * self.scatter)
        )
        centre = 0.0 if self.moved is None else float(self.moved @ self.moved) / self.scatter
        return 1 / (max(trial, 1) ** 2 * math.sqrt(max(centre / FAR_CENTRE, 1)))

    def note_label(self) -> None:
        moved = np.zeros_like(self.drift[0]) if self.moved is None else self.moved
        self.moved = moved * (1 - 1 / RELEARNING_TRIALS)

    def follow(self, tangent: FloatArray, weight: float, span: float) -> None:
        """Add a trial to a running mean over at most `span` trials."""
        offset = tangent.mean(axis=1)
        self.drift = self.drift + (offset.clip(-WILD, WILD) - self.drift) / DRIFT_TRIALS
        if self._has_jumped():
            self.loosen()
            weight = 1.0
        self.count = min(self.count + weight, span)
        self.whiteners = moved_whitener(self.whiteners, to_matrices(weight / self.count * offset))
        if self.moved is not None:
            self.moved = self.moved + weight / self.count * offset.mean(axis=0)
        self._follow_spread(tangent, weight / (self.count + OPENING_TRIALS))

    def _follow_spread(self, tangent: FloatArray, rate: float) -> None:
        offset = tangent.mean(axis=1)
        distance = float((offset.mean(axis=0) ** 2).sum())
        self.scatter += rate * (min(distance, 4 * self.scatter + WILD) - self.scatter)
        apart = min(float((offset**2).sum()), 4 * self.band_scatter + WILD)
        self.band_scatter += rate * (apart - self.band_scatter)

    @classmethod
    def _mapped(cls, whitened: FloatArray) -> FloatArray:
        """Each trial's overall power is divided out, so that no gain changes the result."""
        *trials, n_bands, n_slices, size, _ = whitened.shape
        powers = whitened.reshape(*trials, n_bands, -1) @ _diagonal_mean(n_slices, size)
        gain = np.exp(np.add.reduce(np.log(powers), -1) / n_bands)
        vectors = cls._vectors(whitened / gain[..., None, None, None, None])
        flat, diagonals = vectors.reshape(*trials, -1), _diagonals(n_bands * n_slices, size)
        level = (flat @ diagonals) / (n_bands * n_slices * size)
        return (flat - level[..., None] * diagonals).reshape(vectors.shape)

    @staticmethod
    def _vectors(whitened: FloatArray) -> FloatArray:
        return bounded_map(whitened)

    @property
    def _chance_distance(self) -> float:
        """The squared distance, in units of `scatter`, that an ordinary trial seldom exceeds."""
        return 1 + CHANCE_SPREAD / math.sqrt(self.drift.shape[1])

    def _has_jumped(self) -> bool:
        """Imagery and rest move some of the bands; an electrode moves every one."""
        drifts = to_matrices(self.drift)
        values, directions = np.linalg.eigh(drifts.mean(axis=0))
        along = (directions * (drifts @ directions)).sum(axis=1) * np.sign(values)
        return bool(along.min(axis=0).max() > JUMP)


@lru_cache(maxsize=32)
def _diagonal_mean(n_matrices: int, size: int) -> FloatArray:
    """Return the weights that average the diagonals of matrices laid end to end."""
    return np.tile(identity(size).ravel(), n_matrices) / (n_matrices * size)


@lru_cache(maxsize=32)
def _diagonals(n_vectors: int, size: int) -> FloatArray:
    return np.tile(to_vectors(identity(size)), n_vectors)


def _filled_in(whitened: FloatArray, lost: FloatArray) -> FloatArray:
    """Give directions with no signal, such as a channel gone flat, the power of the others."""
    size, n_lost = lost.shape[-2:]
    directions = np.linalg.qr(lost).Q
    onto_lost = directions @ directions.mT
    rest = (np.eye(size) - onto_lost) @ whitened @ (np.eye(size) - onto_lost)
    return rest + onto_lost * mean_eigenvalue(rest) * size / (size - n_lost)
