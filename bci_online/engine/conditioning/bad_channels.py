"""Recognises channels that are flat, bridged or loose, against a profile and their neighbours."""

from enum import StrEnum

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.engine.conditioning.bands import BETA, FAST, MU, quantile
from bci_online.engine.conditioning.profile import Comparison

FLAT_POWER = 0.005
BRIDGED_DISTANCE = 0.04
SAME_SIGNAL_DISTANCE = 1e-5
# Imagery changes mu alone many times over, so a loose electrode must show in beta too.
LOOSE_MU, LOOSE_BETA, MUSCLE_FAST = 4.0, 9.0, 16.0
MOST_SHARED_EXCESS = 4.0


class Cause(StrEnum):
    """Why a channel is bad, in words that follow its name."""

    NOT_FINITE = "has values that are not finite"
    FLAT = "is flat or railed"
    BRIDGED = "is bridged to another"
    LOOSE = "is loose or noisy"
    MUSCLE = "has muscle activity"
    OFF = "is switched off"


def flat_rows(power_ratios: FloatArray) -> list[int]:
    """Return the channels that are all but silent for a quarter of the window or more."""
    lows = quantile(power_ratios[MU] + power_ratios[BETA], 0.25)
    return np.flatnonzero(lows < FLAT_POWER * quantile(lows, 0.4)).tolist()


def bridged_pair(window: Comparison) -> tuple[int, int] | None:
    """Return two channels whose difference has all but vanished, the less plausible one first."""
    if (n_channels := window.n_channels) < 2:
        return None
    now, usual = (own[MU] + own[BETA] for own in (window.covariances, window.profile.covariances))
    apart = np.eye(n_channels) == 0
    ratios = np.full(now.shape, np.inf)
    np.divide(pair_distances(now), pair_distances(usual), out=ratios, where=apart)
    nearest, gain = np.sort(ratios.min(axis=1)), quantile(now.diagonal() / usual.diagonal())
    of_the_others = quantile(nearest[2:], 0.75) if n_channels > 2 else 0.0
    if nearest[0] >= max(BRIDGED_DISTANCE * of_the_others, SAME_SIGNAL_DISTANCE * gain):
        return None
    first, second = divmod(int(ratios.argmin()), n_channels)

    def misfit_without(row: int) -> float:
        rest = np.ix_(apart[row], apart[row])
        return float(np.trace(np.linalg.solve(usual[rest], now[rest])))

    return (first, second) if misfit_without(first) < misfit_without(second) else (second, first)


def noisiest_row(window: Comparison) -> tuple[int, Cause] | None:
    """Return the channel that the others explain worst, if it is beyond what EEG does.

    Its noise spills into their residuals, so they are measured without it.
    """
    if (n_channels := window.n_channels) < 2:
        return None
    profile, parts, gain = window.profile, window.parts, window.gain
    levels = quantile(window.residual_ratios)
    for cause in (Cause.LOOSE, Cause.MUSCLE):
        excess = _excess(levels, cause)
        if excess[row := int(excess.argmax())] < gain:
            continue
        others = np.delete(np.arange(n_channels), row)
        theirs = quantile(quantile(profile.among(others).residual_ratios(parts[:, others])))
        shared = np.clip(theirs, gain, MOST_SHARED_EXCESS * gain)
        if _excess(levels[:, row] / shared, cause) > 1:
            return row, cause
    return None


def pair_distances(matrices: FloatArray) -> FloatArray:
    """From covariances, the variance of the difference of each two channels."""
    own = matrices.diagonal(axis1=-2, axis2=-1)
    return own[..., :, None] + own[..., None, :] - matrices - matrices.mT


def _excess(levels: FloatArray, cause: Cause) -> FloatArray:
    if cause is Cause.MUSCLE:
        return levels[FAST] / MUSCLE_FAST
    return np.minimum(levels[MU] / LOOSE_MU, levels[BETA] / LOOSE_BETA)
