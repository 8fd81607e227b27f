"""Takes bursts of muscle activity, and blinks that never pause, out of a window."""

import numpy as np
from scipy import linalg, ndimage

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bands import BETA, FAST, MU, SLOW, quantile
from bci_online.engine.conditioning.profile import Comparison

BLINK_FACTOR = 25.0
LEAST_SLOW = 0.25
MUSCLE_FACTOR = 10.0
LEAST_RISE = 3.0
SPILL_FACTOR = 5.0
MOST_SHARED_EXCESS = 4.0
SMOOTHED_FRAMES = 3
FEWEST_CLEAN_FRAMES = 4
FADE_SECONDS = 0.06


def find_bursts(window: Comparison) -> BoolArray:
    """Return (bands, frames): muscle activity, and blinks if they never pause."""
    hit, _ = suspected_bursts(window)
    if hit.any():
        densities = window.frame_powers[BETA:] / bands.WIDTHS_HZ[BETA:, None, None]
        fast = ndimage.uniform_filter1d(densities[1], SMOOTHED_FRAMES)
        # Unlike a burst of the brain's own, muscle makes the spectrum rise.
        rises = (fast > LEAST_RISE * quantile(densities[0])[:, None]).any(axis=0)
        hit[int(hit[SLOW].all()) :] &= rises
    return hit


def suspected_bursts(window: Comparison) -> tuple[BoolArray, FloatArray]:
    """Go by the profile alone; also return by how much each band and frame exceeds the quiet.

    Mu and beta burst of themselves, so the fast band must agree.
    """
    powers, gain = window.power_ratios, window.gain
    ratios = np.maximum(powers, window.residual_ratios)
    # Behind a steep high-pass, what is large for the slow band may still be no blink.
    usual = window.profile.powers
    ratios[SLOW] = powers[SLOW] * np.minimum(usual[SLOW] / (LEAST_SLOW * usual[MU]), 1)[:, None]
    worst = ndimage.uniform_filter1d(ratios, SMOOTHED_FRAMES).max(axis=1)
    quiet = np.maximum(quantile(worst, 0.25), gain)
    # What lasts the whole window leaves it no quiet to measure by.
    quiet[FAST] = min(quiet[FAST], MOST_SHARED_EXCESS * gain)
    excess = worst / quiet[:, None]
    hit = (excess > SPILL_FACTOR) & (excess[FAST] > MUSCLE_FACTOR)
    hit[SLOW] |= quantile(worst[SLOW]) > BLINK_FACTOR * gain
    hit[MU] &= hit[BETA]
    return hit, excess


def can_patch(hit: BoolArray) -> bool:
    """Whether each band has a clean stretch to take the place of its bursts."""
    shortest = max(FEWEST_CLEAN_FRAMES, hit.shape[1] // 5)
    return all(len(_longest_clean(own)) >= shortest for own in hit[MU:] if own.any())


def patched(epoch: FloatArray, sfreq: float, hit: BoolArray) -> FloatArray:
    """Replace each band's bursts by its longest clean stretch, run to and fro.

    Damping would leave the burst's pattern on the scalp; this leaves the trial's own.
    """
    n_samples, n_fade = epoch.shape[1], round(FADE_SECONDS * sfreq)
    coefficients, gains = bands.transform(epoch), bands.gains(n_samples, sfreq, whole=True)
    frames = np.arange(n_samples) * hit.shape[1] // n_samples
    result = epoch.copy()
    for band in np.flatnonzero(hit.any(axis=1)):
        spoilt = hit[band, frames]
        own = bands.restore(coefficients * gains[band])
        clean = np.array(_longest_clean(spoilt))
        widened = ndimage.maximum_filter1d(spoilt.astype(float), n_fade + 1)
        share = ndimage.uniform_filter1d(widened, n_fade + 1)
        if len(clean):
            order = np.resize(np.concatenate([clean[::-1], clean]), n_samples)
            result += share * (own[:, np.roll(order, spoilt.argmax())] - own)
    return result


def without_lasting_blinks(epoch: FloatArray, sfreq: float, window: Comparison) -> FloatArray:
    """With no clean stretch to patch from, damp the eyes' patterns on the scalp to their usual."""
    coefficients, gains = bands.transform(epoch), bands.gains(epoch.shape[1], sfreq, whole=True)
    usual = window.profile.covariances[SLOW]
    ratios, filters = linalg.eigh(window.covariances[SLOW], window.gain * usual)
    strong = ratios > BLINK_FACTOR
    filters, patterns = filters[:, strong], window.gain * usual @ filters[:, strong]
    sources = filters.T @ coefficients * gains[SLOW]
    return epoch - patterns * (1 - ratios[strong] ** -0.5) @ bands.restore(sources)


def _longest_clean(hit: BoolArray) -> range:
    edges = np.flatnonzero(np.concatenate([[True], hit, [True]]))
    longest = int(np.diff(edges).argmax())
    return range(edges[longest], edges[longest + 1] - 1)
