"""What this head's sound EEG looks like: the yardstick for every later window."""

from collections.abc import Sequence
from functools import cached_property

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bands import BETA, MU, SLOW, quantile

SPECTRUM_HZ = 64
USUAL_FACTOR = 6.0
FLOOR = 1e-3
NULL_EIGENVALUE = 1e-7
EQUAL_WEIGHTS = 1e-3
MOST_TRIALS = 120


class Profile(msgspec.Struct, frozen=True, dict=True):
    covariances: FloatArray
    """(bands, channels, channels)."""
    spectra: FloatArray
    """(channels, hertz): the power of what the other channels do not explain of each."""

    @cached_property
    def powers(self) -> FloatArray:
        return self.covariances.diagonal(axis1=1, axis2=2)

    @cached_property
    def precisions(self) -> FloatArray:
        return np.asarray(np.linalg.inv(self.covariances), dtype=np.float64)

    @cached_property
    def correlations(self) -> FloatArray:
        return bands.correlations(self.covariances[MU:])

    @cached_property
    def common_variances(self) -> FloatArray:
        """For each band, how much of a signal on all channels their differences cannot tell."""
        return 1 / self.precisions.sum(axis=(1, 2))

    @cached_property
    def common_weights(self) -> FloatArray:
        """(bands, 1, channels): the least-squares estimate of that signal."""
        return self.precisions.sum(axis=1, keepdims=True) * self.common_variances[:, None, None]

    @cached_property
    def has_average_reference(self) -> bool:
        """`_invertible` then leaves every channel with the same weight."""
        return bool(np.ptp(self.common_weights[MU]) * len(self.spectra) < EQUAL_WEIGHTS)

    def common_part(self, parts: FloatArray) -> FloatArray:
        return bands.mixed(self.common_weights, parts)

    def among(self, rows: IntArray) -> "Profile":
        """Return the profile of these channels alone."""
        if len(rows) == len(self.spectra):
            return self
        return Profile(self.covariances[:, rows[:, None], rows], self.spectra[rows])

    def power_ratios(self, parts: FloatArray) -> FloatArray:
        """Return (bands, channels, frames): each channel's power over its usual."""
        return bands.frame_power(parts) / self.powers[..., None]

    def residual_ratios(self, parts: FloatArray) -> FloatArray:
        """The same for the residual of each channel's regression on all the others."""
        usual = self.precisions.diagonal(axis1=1, axis2=2)
        return bands.frame_power(bands.mixed(self.precisions, parts)) / usual[..., None]


class Comparison:
    """A split window beside a profile, with the measures that the checks share."""

    def __init__(self, parts: FloatArray, profile: Profile) -> None:
        self.parts, self.profile, self.n_channels = parts, profile, parts.shape[1]
        self.covariances = bands.covariances(parts)
        self.seconds = parts.shape[2] * bands.FRAME_SECONDS
        self.frame_powers = bands.frame_power(parts)
        self.power_ratios = self.frame_powers / profile.powers[..., None]
        self.residual_ratios = profile.residual_ratios(parts)
        self.residual_levels = quantile(self.residual_ratios)
        self.gain = common_gain(self.power_ratios)

    @cached_property
    def common_level(self) -> float:
        """What `residual_levels` is for a channel, for the signal that all channels share."""
        powers = quantile(bands.frame_power(self.profile.common_part(self.parts)))[:, 0]
        return float(bands.across_bands(powers / self.profile.common_variances))


def common_gain(power_ratios: FloatArray) -> float:
    """Return the factor in power that all channels and bands share, which is no fault.

    Broadband noise raises the slow band least, and a high-pass filter must not lower the result.
    """
    typical = quantile(quantile(power_ratios))
    return float(min(typical[MU], typical[BETA], max(typical[SLOW], 1.0)))


def fit_profile(epochs: Sequence[FloatArray], sfreq: float) -> Profile:
    """Average, in each band, the trials in which no channel is far from its median."""
    epochs = epochs[:: 1 + (len(epochs) - 1) // MOST_TRIALS]
    parts = [bands.split(epoch, sfreq) for epoch in epochs]
    powers = np.array([bands.frame_power(own).mean(axis=-1) for own in parts])
    powers += 1e-12 * powers.mean() + np.finfo(float).tiny
    ratios = np.log(powers / np.median(powers, axis=0))
    # Power falls much further than it rises without anything being wrong.
    oddness = np.maximum(ratios, -ratios / 2).max(axis=2)
    usual = oddness <= np.maximum(np.log(USUAL_FACTOR), np.median(oddness, axis=0))
    total = sum(bands.covariances(p) * u[:, None, None] for p, u in zip(parts, usual, strict=True))
    covariances = _invertible(total / usual.sum(axis=0)[:, None, None])
    chosen = [epoch for epoch, own in zip(epochs, usual, strict=True) if own[MU]]
    return Profile(covariances, _residual_spectra(chosen, sfreq, covariances))


def neighbour_profile(parts: FloatArray, n_channels: int | None = None) -> Profile:
    """With nothing known of the head, expect each channel to be like the window's median one.

    For interpolating, `n_channels` counts the bad ones too, and all share the usual correlation.
    """
    own = quantile(bands.frame_power(parts).mean(axis=-1))[:, None, None]
    shared = np.zeros_like(own)
    if n_channels and parts.shape[1] > 1:
        pairs = bands.of_pairs(bands.covariances(parts))
        shared = np.clip(quantile(pairs)[:, None, None], 0, 0.95 * own)
    n_channels = n_channels or parts.shape[1]
    covariances = shared + (own - shared) * np.eye(n_channels)
    falling = 1 / (1 + np.arange(SPECTRUM_HZ))
    return Profile(_floored(covariances), np.tile(falling, (n_channels, 1)))


def _invertible(covariances: FloatArray) -> FloatArray:
    """Under an average reference each channel is the sum of the others, which tells nothing."""
    values, vectors = np.linalg.eigh(covariances)
    null = values < NULL_EIGENVALUE * values.mean(axis=1, keepdims=True)
    values = np.where(null, values[:, values.shape[1] // 2, None], values)
    return _floored((vectors * values[:, None]) @ vectors.mT)


def _floored(covariances: FloatArray) -> FloatArray:
    """In a band that the amplifier filters out, what is left is rounding and no measure."""
    typical = quantile(covariances.diagonal(axis1=1, axis2=2))
    floors = FLOOR * np.maximum(typical, typical[[MU, BETA]].mean()) + np.finfo(float).eps ** 4
    return covariances + floors[:, None, None] * np.eye(covariances.shape[1])


def _residual_spectra(
    epochs: Sequence[FloatArray], sfreq: float, covariances: FloatArray
) -> FloatArray:
    precisions = np.linalg.inv(covariances)
    regressions = precisions / precisions.diagonal(axis1=1, axis2=2)[..., None]
    n_samples = epochs[0].shape[1]
    hertz = bands.frequencies(n_samples, sfreq).astype(int)
    in_bin = hertz[hertz < SPECTRUM_HZ, None] == np.arange(SPECTRUM_HZ)
    kept = slice(len(in_bin))
    gains = bands.gains(n_samples, sfreq, whole=True)[:, None, kept]
    residuals = ((regressions @ bands.transform(e)[:, kept] * gains).sum(axis=0) for e in epochs)
    spectra = [own**2 @ in_bin / np.maximum(in_bin.sum(axis=0), 1) for own in residuals]
    return np.median(spectra, axis=0)
