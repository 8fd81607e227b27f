"""Event-related desynchronisation (ERD) of single trials, from their cross-spectra.

ERD is (A - R) / R in percent, for the power A in a window and R at rest (Pfurtscheller and Lopes
da Silva, "Event-related EEG/MEG synchronization and desynchronization: basic principles").
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, stats

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.dsp.spectra import trend

FREQUENCIES = np.arange(8, 31)
"""Mu and beta, in Hz."""
MU = FREQUENCIES <= 13
USUAL_FALL = np.where(MU, 0.3, 0.14)
"""In log power: what is expected of a person before their first attempt."""
BAND_PRIOR_ATTEMPTS, FILTER_PRIOR_ATTEMPTS = 5, 10
CLEAR_RISE = math.log(1.5)
SHRINKAGE = 0.005
POOLED_RESTS = 20
TRIMMED_SHARE = 0.15
MOST_ABOVE_OWN_REST = math.log(2)
FIRST_THRESHOLD = -20.0
FEWEST_FOR_THRESHOLD, MOST_FOR_THRESHOLD = 3, 20
MAKE_UP_OVER = 10
"""Attempts."""


def cross_spectra(signal: FloatArray, sfreq: float) -> FloatArray:
    """Return Welch's estimate at `FREQUENCIES`, real, as (frequencies, channels, channels).

    `signal` is (channels, samples), a second or longer. Its Hann segments of a second overlap by
    three quarters or more, and reach both of its ends.
    """
    n_segment = round(sfreq)
    n_spare = signal.shape[1] - n_segment
    starts = np.linspace(0, n_spare, math.ceil(4 * n_spare / n_segment) + 1).round().astype(int)
    level = signal - trend(signal, signal.shape[1])
    segments = np.stack([level[:, start : start + n_segment] for start in starts])
    spectra = np.fft.rfft(segments * np.hanning(n_segment))[..., FREQUENCIES].transpose(2, 1, 0)
    return (spectra @ spectra.conj().swapaxes(1, 2)).real / len(starts)


def filtered_power(spectra: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the power (..., frequencies) behind a spatial filter; it is never quite zero."""
    return np.maximum(spectra @ weights @ weights, 1e-200)


def reactive_frequencies(rest: FloatArray, attempts: FloatArray) -> BoolArray:
    """Mark where the power falls at least half as far as where it falls most.

    Both powers are (trials, frequencies). With few attempts, or no fall, this is the mu band.
    """
    share = len(attempts) / (len(attempts) + BAND_PRIOR_ATTEMPTS)
    fall = share * _seen_fall(rest, attempts) + (1 - share) * USUAL_FALL
    return fall >= fall.max() / 2 if fall.max() > 0 else MU


def mu_rises(rest: FloatArray, attempts: FloatArray) -> bool:
    """Whether mu clearly rises in attempts, and by more than any frequency falls."""
    fall = _seen_fall(rest, attempts)
    return bool(-fall[MU].min() > max(fall.max(), CLEAR_RISE))


def _seen_fall(rest: FloatArray, attempts: FloatArray) -> FloatArray:
    seen = np.log(rest).mean(axis=0) - np.log(attempts).mean(axis=0)
    return np.convolve(seen, [0.25, 0.5, 0.25], "same")


def band_covariance(spectra: FloatArray, frequency_weights: FloatArray) -> FloatArray:
    """Average (trials, frequencies, channels, channels), giving large trials less weight."""
    each = np.einsum("tfab,f->tab", spectra, frequency_weights)
    return (each / np.sqrt(np.einsum("taa->t", each))[:, None, None]).mean(axis=0)


def falling_filter(
    rest: FloatArray, attempts: FloatArray, n_attempts: int, laplacian: FloatArray
) -> FloatArray:
    """Return the spatial filter whose power falls most from one covariance to the other.

    Its weights sum to zero, so the amplifier's reference cancels. With few attempts it stays
    near the Laplacian, whose power is taken to fall as usual.
    """
    pattern = rest @ laplacian / math.sqrt(laplacian @ rest @ laplacian)
    expected = rest - USUAL_FALL.max() * np.outer(pattern, pattern)
    share = n_attempts / (n_attempts + FILTER_PRIOR_ATTEMPTS)
    basis = linalg.null_space(np.ones((1, len(rest))))
    at_rest = basis.T @ rest @ basis
    in_attempts = basis.T @ (share * attempts + (1 - share) * expected) @ basis
    ridge = SHRINKAGE * np.trace(at_rest) / len(at_rest) * np.eye(len(at_rest))
    return basis @ linalg.eigh(in_attempts + ridge, at_rest + ridge)[1][:, 0]


def reference_level(
    rests: FloatArray, windows: FloatArray, is_attempt: BoolArray, is_pooled: BoolArray
) -> float:
    """Return the log power that the coming window would have without any ERD.

    `rests` are log powers before each cue, the last being this trial's; `windows` and
    `is_attempt` belong to the earlier ones. One rest is a noisy reference, so it is drawn towards
    the recent ones that are pooled, except as far as windows have been seen to follow their rest.
    """
    pooled = float(stats.trim_mean(rests[is_pooled][-POOLED_RESTS:], TRIMMED_SHARE))
    pairs = np.array([rests[:-1], windows])[:, -POOLED_RESTS:]
    for kind in (is_attempt[-POOLED_RESTS:], ~is_attempt[-POOLED_RESTS:]):
        if kind.any():
            pairs[:, kind] -= pairs[:, kind].mean(axis=1, keepdims=True)
    slope = np.clip(pairs[0] @ pairs[1] / (pairs[0] @ pairs[0] + 1e-3), 0, 1)
    return float(min(pooled + slope * (rests[-1] - pooled), rests[-1] + MOST_ABOVE_OWN_REST))


def next_threshold(attempts: Sequence[float], n_rewarded: int, success_rate: float) -> float:
    """Return the ERD, in percent, that the next attempt should pass with this probability.

    `attempts` are the ERDs so far. Their quantile lags behind a person who improves, so a surplus
    of rewards is also made up for. The result is never above zero.
    """
    if len(attempts) < FEWEST_FOR_THRESHOLD:
        return FIRST_THRESHOLD
    recent = attempts[-MOST_FOR_THRESHOLD:]
    share = np.clip(success_rate - (n_rewarded - success_rate * len(attempts)) / MAKE_UP_OVER, 0, 1)
    return min(float(np.quantile(recent, share, method="weibull")), 0.0)


def laterality_index(chosen: float, other: float) -> float:
    """From two hemispheres' ERDs: 1 if only the chosen one falls, -1 if only the other."""
    return (other - chosen) / max(abs(chosen) + abs(other), 1e-9)
