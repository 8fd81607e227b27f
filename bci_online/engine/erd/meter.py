"""Learns a person's band, spatial filter and threshold from the trials so far."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp import desynchronisation as erd
from bci_online.engine.erd.neighbourhood import Neighbourhood, mirror_of

REMEMBERED_TRIALS = 80
DISTURBED_REST = 5.0
"""A rest with this many times the power of the last three is no rest."""


@dataclass(frozen=True)
class Gauge:
    """One spatial filter and band, with the power that they find at rest."""

    weights: FloatArray
    frequency_weights: FloatArray
    reference: float

    def percent(self, spectra: FloatArray) -> float:
        power = erd.filtered_power(spectra, self.weights) @ self.frequency_weights
        return 100 * (float(power) / self.reference - 1)


@dataclass(frozen=True)
class Setting:
    """All that judges one trial. It is fixed before any sample of the window is looked at."""

    gauge: Gauge
    laplacians: tuple[Gauge, Gauge] | None
    """At the site and at its mirror; only filters of one kind can be compared."""
    bands: list[Band]
    threshold: float
    is_rest_disturbed: bool


@dataclass(frozen=True)
class MeasuredTrial:
    number: int
    is_attempt: bool
    rest: FloatArray
    window: FloatArray
    bad: frozenset[int]
    percent: float | None
    """None if the trial was invalid, and tells only of the signal's level."""
    rewarded: bool


class ErdMeter:
    """Cross-spectra and bad rows are those of `channels`: around the site and its mirror."""

    def __init__(self, site: int, channels: Sequence[str], success_rate: float) -> None:
        centres = [row for row in (site, mirror_of(site, channels)) if row is not None]
        rows = [own for row in centres for own in Neighbourhood.around(row, channels).rows]
        self.channels = [channels[row] for row in rows]
        self.own, *others = (Neighbourhood.around(rows.index(c), self.channels) for c in centres)
        self._mirror = others[0] if others else None
        self._success_rate = success_rate
        self._trials: deque[MeasuredTrial] = deque(maxlen=REMEMBERED_TRIALS)
        self.rejected: set[int] = set()

    def remember(self, trial: MeasuredTrial) -> None:
        self._trials.append(trial)

    @property
    def _standing(self) -> list[MeasuredTrial]:
        return [trial for trial in self._trials if trial.number not in self.rejected]

    @property
    def threshold(self) -> float:
        attempts = [trial for trial in self._standing if trial.is_attempt]
        erds = [trial.percent for trial in attempts if trial.percent is not None]
        return erd.next_threshold(erds, sum(own.rewarded for own in attempts), self._success_rate)

    def setting(self, rest: FloatArray, bad: frozenset[int]) -> Setting:
        """Fix how the trial that follows this rest is judged, without the `bad` electrodes."""
        own, n_channels = self.own.without(bad), len(self.channels)
        alike = [trial for trial in self._standing if trial.bad.isdisjoint(own.rows)]
        past = _Past([trial for trial in alike if trial.percent is not None], rest)
        laplacian = weights = own.laplacian(n_channels)
        mirror = self._mirror.without(bad) if self._mirror else None
        inside = erd.MU
        # Some band or filter always falls by chance, and would hide a rhythm that rises.
        if past.is_attempt.any() and not erd.mu_rises(*past.powers(laplacian)):
            if len(own.rows) > 2:
                weights = _learnt_filter(past, own, mirror, laplacian)
            inside = erd.reactive_frequencies(*past.powers(weights))
        laplacians = None
        if mirror and mirror.rows[0] not in bad:
            both = _Past([t for t in past.trials if t.bad.isdisjoint(mirror.rows)], rest)
            across = mirror.laplacian(n_channels)
            laplacians = both.gauge(laplacian, inside), both.gauge(across, inside)
        gauge = past.gauge(weights, inside)
        *before, now = (gauge.percent(own) + 100 for own in (*(t.rest for t in alike[-3:]), rest))
        is_disturbed = bool(before) and now > DISTURBED_REST * float(np.median(before))
        return Setting(gauge, laplacians, _bands(inside), self.threshold, is_disturbed)


class _Past:
    """Earlier trials, and the rest before the present one.

    Filter and band are chosen where attempts lie below a `contrast`. The rests that make the
    reference are kept out of that, or their chance peaks would be chosen, and pass for ERD.
    """

    def __init__(self, trials: list[MeasuredTrial], rest: FloatArray) -> None:
        self.trials = trials
        self.rests = np.array([*(trial.rest for trial in trials), rest])
        self.windows = np.array([trial.window for trial in trials]).reshape(-1, *rest.shape)
        self.is_attempt = np.array([trial.is_attempt for trial in trials], dtype=bool)
        self.contrast, self._is_pooled = (
            self.windows[~self.is_attempt],
            np.ones(len(self.rests), bool),
        )
        if not len(self.contrast):  # Without rest trials, every other rest has to serve.
            self._is_pooled[:-1:2] = False
            self.contrast = self.rests[~self._is_pooled]

    def powers(self, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Of the contrast, and of the attempts."""
        attempts = erd.filtered_power(self.windows[self.is_attempt], weights)
        return erd.filtered_power(self.contrast, weights), attempts

    def gauge(self, weights: FloatArray, inside: BoolArray) -> Gauge:
        """Each frequency counts against its own power at rest, or mu would drown beta."""
        rests, windows = (erd.filtered_power(own, weights) for own in (self.rests, self.windows))
        each = inside / np.exp(np.log(rests).mean(axis=0))
        level = erd.reference_level(
            np.log(rests @ each), np.log(windows @ each), self.is_attempt, self._is_pooled
        )
        return Gauge(weights, each, math.exp(level))


def _learnt_filter(
    past: _Past, own: Neighbourhood, mirror: Neighbourhood | None, laplacian: FloatArray
) -> FloatArray:
    rows = list(own.rows)
    rests, attempts = (
        spectra[..., rows, :][..., rows]
        for spectra in (past.contrast, past.windows[past.is_attempt])
    )
    each = erd.reactive_frequencies(*past.powers(laplacian)) / np.einsum("tfaa->f", rests)
    at_rest, in_attempts = erd.band_covariance(rests, each), erd.band_covariance(attempts, each)
    weights = np.zeros(len(laplacian))
    try:
        weights[rows] = erd.falling_filter(at_rest, in_attempts, len(attempts), laplacian[rows])
    except ValueError:  # The electrodes are bridged, and carry one signal.
        return laplacian
    # By cancelling what is near, a filter can hear the other hemisphere from afar.
    pattern = np.einsum("tfa,f->a", past.rests @ weights, each)
    if mirror and pattern[list(mirror.rows)].std() > pattern[rows].std():
        return laplacian
    return weights


def _bands(inside: BoolArray) -> list[Band]:
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)) + erd.FREQUENCIES[0] - 0.5
    return [(low, high) for low, high in edges.reshape(-1, 2).tolist()]
