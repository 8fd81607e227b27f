"""Interpolates bad channels from the good ones, by regression in each band."""

from functools import lru_cache

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.profile import SPECTRUM_HZ, Profile, common_gain


def interpolate(epoch: FloatArray, sfreq: float, profile: Profile, bad: IntArray) -> FloatArray:
    """Return the `bad` rows as the others predict them, plus noise for what they cannot.

    A prediction alone has too little power in just the direction that a spatial filter
    amplifies, which a decoder would read as strong imagery.
    """
    n_samples, good = epoch.shape[1], np.delete(np.arange(len(epoch)), bad)
    precisions = profile.precisions[:, bad]
    unexplained = np.linalg.inv(precisions[:, :, bad])
    regressions = -unexplained @ precisions[:, :, good]
    predicted = bands.transform(regressions @ epoch[good])
    gain = common_gain(profile.among(good).power_ratios(bands.split(epoch[good], sfreq)))
    noise = np.linalg.cholesky(gain * unexplained) @ _noise(profile.spectra[bad], n_samples, sfreq)
    gains = bands.gains(n_samples, sfreq, whole=True)[:, None]
    return bands.restore(((predicted + noise) * gains).sum(axis=0))


def with_usual_reference(epoch: FloatArray, sfreq: float, profile: Profile) -> FloatArray:
    """Interpolate the reference: the differences between the channels stay as they are."""
    if profile.has_average_reference:
        return epoch - epoch.mean(axis=0)
    n_samples, parts = epoch.shape[1], bands.split(epoch, sfreq)
    gain = common_gain(profile.power_ratios(parts - profile.common_part(parts)))
    # Reversed, so that it is unrelated to the noise of an interpolated channel.
    noise = _noise(profile.spectra.mean(axis=0, keepdims=True), n_samples, sfreq, order=-1)
    change = np.sqrt(gain * profile.common_variances)[:, None, None] * noise
    change -= bands.transform(profile.common_weights @ epoch)
    gains = bands.gains(n_samples, sfreq, whole=True)[:, None]
    return epoch + bands.restore((change * gains).sum(axis=0))


def _noise(spectra: FloatArray, n_samples: int, sfreq: float, order: int = 1) -> FloatArray:
    """Return (bands, rows, coefficients) with these spectra, and a power of 1 in each band."""
    frequencies, centres = bands.frequencies(n_samples, sfreq), np.arange(SPECTRUM_HZ) + 0.5
    shapes = np.array([np.interp(frequencies, centres, own, right=0) for own in spectra])
    powers = bands.gains(n_samples, sfreq) ** 2 @ shapes.T / n_samples
    scaled = shapes / np.maximum(powers, 1e-6 * powers.max() + np.finfo(float).tiny)[..., None]
    return np.sqrt(scaled) * _signs(len(spectra), n_samples)[:, ::order]


@lru_cache(maxsize=16)
def _signs(n_rows: int, n_samples: int) -> FloatArray:
    """Always the same, so that a session can be verified; PCG64's raw bits never change."""
    bits = np.random.PCG64(0).random_raw(n_rows * n_samples) >> np.uint64(63)
    return 2.0 * bits.reshape(n_rows, n_samples) - 1
