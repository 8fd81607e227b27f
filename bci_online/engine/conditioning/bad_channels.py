"""Recognises channels that are flat, bridged or loose.

A channel is bad only if the window itself shows it, beside the other channels. A profile, where
there is one, must agree: it may have been learnt from a worse signal, and so convicts nobody alone.
"""

from collections.abc import Callable
from enum import StrEnum

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.engine.conditioning.bands import BETA, MU, TINY, quantile
from bci_online.engine.conditioning.profile import Comparison

FLAT_POWER = 0.005
# Between two heartbeats, an ECG is nearly that quiet.
PARTLY_FLAT_POWER = 0.001
QUIET_BESIDE_OTHERS = 10.0
BRIDGED_DISTANCE = 0.04
BRIDGED_CORRELATION = 0.98
SAME_SIGNAL_DISTANCE = 1e-5
# Imagery changes mu alone many times over, so a loose electrode must show in beta too.
LOOSE_MU, LOOSE_BETA = 4.0, 9.0
LOUD = 2.0
MOST_SHARED_EXCESS = 4.0


class Cause(StrEnum):
    """Why a channel is bad, in words that follow its name."""

    NOT_FINITE = "has values that are not finite"
    FLAT = "is flat or railed"
    BRIDGED = "is bridged to another"
    LOOSE = "is loose or noisy"
    MUSCLE = "has muscle activity"
    """Only in sessions of format 2."""
    OFF = "is switched off"


def odd_channels(frame_powers: FloatArray) -> dict[int, Cause]:
    """Return the flat and the loose ones of an unknown head, from (bands, channels, frames)."""
    flat = _silent(frame_powers, 1.0)
    typical = quantile(frame_powers[:, ~flat].mean(axis=2)) + TINY
    loose = looseness(quantile(frame_powers) / typical[:, None]) > 1
    rows = np.flatnonzero(flat | loose).tolist()
    return {row: Cause.FLAT if flat[row] else Cause.LOOSE for row in rows}


def flat_rows(window: Comparison) -> list[int]:
    """Return the channels that are all but silent, for a quarter of the window or more."""
    if not (silent := _silent(window.power_ratios, 1.0)).any():
        return []
    return np.flatnonzero(silent & _silent(window.frame_powers, QUIET_BESIDE_OTHERS)).tolist()


def bridged_pair(window: Comparison) -> tuple[int, int] | None:
    """Return two channels whose difference has all but vanished."""
    now = window.covariances[MU] + window.covariances[BETA]
    alike = now > BRIDGED_CORRELATION * (now.diagonal() + now.diagonal()[:, None]) / 2
    if alike.sum() <= window.n_channels:
        return None
    pair = closest_pair(window)
    return pair if pair and alike[pair] else None


def loose_row(window: Comparison) -> int | None:
    """Return a channel that has grown loud, with something that the others do not explain."""
    powers, ratios = quantile(window.frame_powers[BETA:]), quantile(window.power_ratios[BETA:])
    loud = (powers > LOUD * quantile(powers)[:, None]) & (ratios > LOUD * quantile(ratios)[:, None])
    if not loud.any():
        return None
    # Noise that doubles a channel's power leaves at most half of it shared with another.
    now = window.covariances[BETA:]
    own = now.diagonal(axis1=1, axis2=2)
    loud &= (LOUD * now**2 > own[:, :, None] * own[:, None]).sum(axis=2) == 1
    return noisiest_row(window, looseness, loud[0] | loud[1])


def closest_pair(window: Comparison) -> tuple[int, int] | None:
    """Return two channels that have come far closer to each other than any others."""
    if (n_channels := window.n_channels) < 2:
        return None
    now, usual = (own[MU] + own[BETA] for own in (window.covariances, window.profile.covariances))
    ratios = np.full(now.shape, np.inf)
    np.divide(pair_distances(now), pair_distances(usual), out=ratios, where=np.eye(n_channels) == 0)
    nearest, gain = np.sort(ratios.min(axis=1)), quantile(now.diagonal() / usual.diagonal())
    of_the_others = quantile(nearest[2:], 0.75) if n_channels > 2 else 0.0
    if nearest[0] >= max(BRIDGED_DISTANCE * of_the_others, SAME_SIGNAL_DISTANCE * gain):
        return None
    return divmod(int(ratios.argmin()), n_channels)


def noisiest_row(
    window: Comparison, excess_of: Callable[[FloatArray], FloatArray], suspects: BoolArray | int = 1
) -> int | None:
    """Return the suspect that the others explain worst, if it is beyond what EEG does.

    Its noise spills into their residuals, so they are measured without it.
    """
    profile, parts, gain, levels = window.profile, window.parts, window.gain, window.residual_levels
    excess = excess_of(levels) * suspects
    if window.n_channels < 2 or excess[row := int(excess.argmax())] < gain:
        return None
    others = np.delete(np.arange(window.n_channels), row)
    theirs = quantile(quantile(profile.among(others).residual_ratios(parts[:, others])))
    shared = np.clip(theirs, gain, MOST_SHARED_EXCESS * gain)
    return row if excess_of(levels[:, row] / shared) > 1 else None


def looseness(levels: FloatArray) -> FloatArray:
    """From each band's power over the usual; above 1, an electrode is loose."""
    return np.minimum(levels[MU] / LOOSE_MU, levels[BETA] / LOOSE_BETA)


def pair_distances(matrices: FloatArray) -> FloatArray:
    """From covariances, the variance of the difference of each two channels."""
    own = matrices.diagonal(axis1=-2, axis2=-1)
    return own[..., :, None] + own[..., None, :] - matrices - matrices.mT


def _silent(powers: FloatArray, leeway: float) -> BoolArray:
    frames = np.sort(powers[MU] + powers[BETA])
    lows, means = frames[:, (frames.shape[1] + 1) // 4], frames.sum(axis=1)
    is_silent = means < leeway * FLAT_POWER * quantile(means, 0.4)
    return is_silent | (lows < leeway * PARTLY_FLAT_POWER * quantile(lows, 0.4))
