"""What time stamps say about a stream: its real rate, and where samples are missing.

A sample's *delay* is its stamp less its number over the rate. Jitter and bursts move single
delays, and the *level* (of the low ones, over a second) stays; a loss moves the level for good.
"""

from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray

RATE_TOLERANCE = 0.03
SMALLEST_GAP_SECONDS = 0.003
SMALLEST_STEP_BACK_SECONDS = 0.05
LARGEST_TOLERANCE_SECONDS = 0.25
JITTER_SECONDS = 0.008
SETTLE_SECONDS = 0.5
NOISE_MULTIPLE = 8
MOST_SUSPECTS = 8


class StampStep(NamedTuple):
    """The stamps move by `seconds` before `sample`; too near the end it is not `settled`."""

    sample: int
    seconds: float
    settled: bool


def delays(stamps: FloatArray, sfreq: float) -> FloatArray:
    return stamps - stamps[0] - np.arange(len(stamps)) / sfreq


def level(values: FloatArray) -> FloatArray:
    """Return the lower quartile along the last axis; in bursts, nearly the lowest value.

    Samples stamped on arrival are only ever late, so there the promptest ones tell the time.
    """
    ranks = (values.shape[-1] // 50, values.shape[-1] // 4)
    ordered = np.partition(values, ranks, axis=-1)
    return np.minimum(ordered[..., ranks[0]] + JITTER_SECONDS, ordered[..., ranks[1]])


def real_rate(stamps: FloatArray, sfreq: float) -> float | None:
    """Return the rate by the stamps, unmoved by jitter or a single gap; None if too few."""
    block = max(2, min(round(sfreq), len(stamps) // 4))
    if len(stamps) < 2 * block or len(stamps) < sfreq / 2:
        return None
    seconds = block / sfreq + float(
        np.median(np.diff(level(_blocks(delays(stamps, sfreq), block))))
    )
    return block / seconds if seconds > 0 else None


def rate_is_off(stamps: FloatArray, sfreq: float) -> float | None:
    """Return the real rate if it is further from `sfreq` than jitter can explain."""
    rate = real_rate(stamps, sfreq)
    if rate is None or abs(rate / sfreq - 1) <= RATE_TOLERANCE:
        return None
    duration = len(stamps) / sfreq
    uneven = float(np.median(np.ptp(_blocks(delays(stamps, rate), len(stamps) // 4), axis=1)))
    drift = abs(sfreq / rate - 1) * duration
    return rate if drift > RATE_TOLERANCE * duration + 2 * uneven else None


def find_step(stamps: FloatArray, sfreq: float, first: int, stop: int) -> StampStep | None:
    """Look for a gap or clock jump between samples `first` and `stop`; the rest is context."""
    floor = max(0.6 / sfreq, SMALLEST_GAP_SECONDS)
    span = stamps[first:stop]
    excess = span[1:] - span[:-1] - 1 / sfreq
    if not len(excess) or np.abs(excess).max() < floor:
        return None
    delay = delays(stamps, sfreq)
    block = max(2, min(round(sfreq), len(stamps) // 4))
    blocks = _blocks(delay, block)
    moves = np.diff(level(blocks))
    drift = float(np.median(moves))
    spread = float(np.median(np.ptp(blocks, axis=1)))
    noise = NOISE_MULTIPLE * float(np.median(np.abs(moves - drift)))
    # The second term covers a level that a chunk or two of steady jitter can shift.
    tolerance = min(floor + noise + min(spread, 0.02), LARGEST_TOLERANCE_SECONDS)
    for place in np.argsort(-np.abs(excess), kind="stable")[:MOST_SUSPECTS]:
        index, size = first + int(place) + 1, excess[place]
        if abs(size) < tolerance / 2:
            break
        before, after = delay[max(0, index - block) : index], delay[index : index + block]
        moved = float(level(after) - level(before))
        settled = len(after) >= min(block, SETTLE_SECONDS * sfreq)
        needed = tolerance + (0 if settled and len(before) == block else spread)
        needed += SMALLEST_STEP_BACK_SECONDS if moved < 0 else 0
        if abs(moved) > needed and size / moved > 0.5:
            return StampStep(index, moved, settled)
    return None


def all_steps(stamps: FloatArray, sfreq: float) -> list[StampStep]:
    """Return the gaps and jumps of a whole stretch, at most one for each quarter second."""
    stride = max(2, round(sfreq / 4))
    starts = range(0, len(stamps) - 1, stride)
    found = (find_step(stamps, sfreq, first, first + stride + 1) for first in starts)
    return [step for step in found if step and step.settled]


def _blocks(values: FloatArray, block: int) -> FloatArray:
    """Cut into whole blocks, counted from the end."""
    return values[len(values) % block :].reshape(-1, block)
