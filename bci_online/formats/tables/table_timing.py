"""A table's rate and stamps, from its time column, its sample counter, or both."""

import re
from pathlib import Path

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import FileError, OptionError

_USUAL_RATES = np.array(
    [
        *(100, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200),
        *(1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384),
    ]
)
_TICKS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FASTEST_GUESS = 5000.0
_NEAR_RATE = 0.015
_RATE_TOLERANCE = 0.02
_BURST_SECONDS = 0.9
_PAUSE_SECONDS = 1.5
_RESTART_SECONDS = 0.25
_REGULAR_SHARE = 0.9
_DAY_SECONDS = 86_400


def tick_of(unit: str) -> float | None:
    """Return the seconds in a unit of time."""
    unit = re.sub(r"sec(ond)?s?$", "s", unit.casefold().replace("μ", "u"))
    return _TICKS.get(unit.replace("milli", "m").replace("micro", "u").replace("nano", "n"))


def unix_tick(reading: float) -> float | None:
    """Return the seconds in the unit that makes `reading` a Unix time of this century."""
    return next((tick for tick in _TICKS.values() if 1e9 < reading * tick < 4e9), None)


def seconds_of(
    clock: FloatArray, tick: float | None, sfreq: float | None, path: Path, notes: list[str]
) -> FloatArray | None:
    """Return a time column in seconds from the first row, or None if it tells no time."""
    known = np.flatnonzero(np.isfinite(clock))
    if len(known) < 2:
        return None
    if len(known) < len(clock):
        pace = (clock[known[-1]] - clock[known[0]]) / (known[-1] - known[0])
        rows = np.arange(len(clock))
        clock = np.interp(rows, known, clock[known] - pace * known) + pace * rows
    steps = np.diff(clock)
    if 2 * np.count_nonzero(steps < 0) > len(steps):
        raise FileError(f"the times in '{path}' run backwards; sort its rows by time.")
    if not (steps > 0).any():
        return None
    tick = tick or _guess_tick(float(clock[0]), steps, sfreq, notes)
    if tick is None:
        return None
    steps *= tick
    steps[np.abs(steps + _DAY_SECONDS) < _DAY_SECONDS / 24] += _DAY_SECONDS
    if n_restarts := np.count_nonzero(restarts := steps < -_RESTART_SECONDS):
        steps[restarts] = _PAUSE_SECONDS
        notes.append(f"Places where the time starts again, each taken as a pause: {n_restarts}.")
    return np.concatenate(([0.0], np.cumsum(steps)))


def rate_and_stamps(
    seconds: FloatArray | None,
    counter: FloatArray | None,
    sfreq: float | None,
    path: Path,
    notes: list[str],
) -> tuple[float, FloatArray | None]:
    """Stamps are None where the rows lie on a regular grid, up to the rounding of their times."""
    counted = None if counter is None else _counted_samples(counter)
    if sfreq is None:
        if seconds is None:
            raise OptionError(f"'{path}' does not tell its rate; give it in Hz with --sfreq.")
        sfreq = _rate(seconds, counted, notes)
    stamps = seconds
    if counted is not None:
        by_count = counted / sfreq
        if seconds is None:
            stamps = by_count
        else:
            # A counter shows each lost sample, where arrival times only jitter; but it wraps.
            unseen = np.diff(seconds - by_count, prepend=0.0)
            by_count += np.cumsum(np.where(unseen > _BURST_SECONDS, unseen, 0.0))
            if abs(by_count[-1] - seconds[-1]) < _BURST_SECONDS + _RATE_TOLERANCE * seconds[-1]:
                stamps = by_count
    return sfreq, None if stamps is None or _is_on_grid(stamps, sfreq) else stamps


def _guess_tick(
    first: float, steps: FloatArray, sfreq: float | None, notes: list[str]
) -> float | None:
    if tick := unix_tick(first):
        return tick
    step = float(steps[(steps >= 0) & (steps <= 100 * np.mean(steps[steps > 0]))].mean())
    if np.median(steps) == 1 and not sfreq:
        return None  # It may count milliseconds or samples.
    if sfreq and np.median(steps) == 1:
        return 1 / sfreq
    unit = next((u for u in ("ns", "us", "ms") if step * _TICKS[u] >= 0.99 / _FASTEST_GUESS), "s")
    if unit != "s":
        notes.append(f"The time column names no unit; by its steps it is in {unit}.")
    return _TICKS[unit]


def _counted_samples(counter: FloatArray) -> FloatArray | None:
    """Return each row's sample number, or None if the column does not count samples."""
    steps = np.diff(counter)
    if not len(steps) or not np.isfinite(counter).all() or (usual := np.median(steps)) < 1:
        return None
    steps[steps < 0] += np.ptp(counter) + usual
    if np.mean(steps == usual) < _REGULAR_SHARE:
        return None
    return np.concatenate(([0.0], np.cumsum(np.maximum(np.rint(steps / usual), 1))))


def _rate(seconds: FloatArray, counted: FloatArray | None, notes: list[str]) -> float:
    steps = np.diff(seconds)
    n_samples = np.ones(len(steps)) if counted is None else np.diff(counted)
    usual = np.median(steps)
    is_regular = np.mean(np.abs(steps - usual) < 0.3 * usual) >= _REGULAR_SHARE
    running = steps < (1.6 * usual if is_regular else _PAUSE_SECONDS)
    running |= not steps[running].sum() > 0
    measured = float(n_samples[running].sum() / steps[running].sum())
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES / measured - 1).argmin()])
    whole = float(round(measured)) if 10 <= measured < np.inf else measured
    for rate in (nearest, whole):
        if _is_on_grid(seconds, rate):
            return rate
    rate = nearest if abs(nearest / measured - 1) < _NEAR_RATE else whole
    notes.append(
        f"The rate is taken as {rate:g} Hz, since the times give {measured:.1f} Hz; "
        "if the amplifier's is another, give it with --sfreq."
    )
    return rate


def _is_on_grid(stamps: FloatArray, sfreq: float) -> bool:
    steps = np.diff(stamps)
    # Times with too few digits repeat, and then move by their last digit.
    moves = steps[steps > 0]
    is_rounded = 0 < len(moves) < len(steps) and np.ptp(moves) < 0.01 * moves.min()
    slack = 1.001 * moves.min() if is_rounded else 0.9 / sfreq
    return bool(np.ptp(stamps - np.arange(len(stamps)) / sfreq) <= slack)
