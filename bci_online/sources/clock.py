"""Puts a stream's time stamps on this computer's LSL clock, judging by when they arrive.

*Lag* is arrival time less stamp. Delays only ever add to it, so its minimum tells the offset
between the two clocks.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Fault

FOREIGN_SECONDS = 10.0
JUMP_SECONDS = 0.25
DRIFT_DEADBAND_SECONDS = 0.03
STEEPEST_SLEW = 0.004
LAG_BLOCK_SECONDS = 1.5
LAG_BLOCKS = 4
SLOW_PACE = 0.1
TICKS = (1.0, 1e-3, 1e-6, 1e-9)
JUMPED = "the stream's clock jumped"


class Piece(NamedTuple):
    """Samples as sent, their corrected stamps, and why no trial may span their start."""

    raw: np.ndarray
    stamps: FloatArray
    break_reason: str | None = None


class EegClock:
    def __init__(self, sfreq: float, speed: float | None = None) -> None:
        """`speed` is given for our own streams, whose stamps need no repair."""
        self.speed = speed or 1.0
        self.tick, self.offset = 1.0, 0.0
        """A stamp times `tick`, plus `offset`, is on the LSL clock."""
        self.latest: float | None = None
        self.foreign = False
        self.n_jumps = 0
        self.held_seconds = 0.0
        """For how long our own replay was paused; its stamps go on as if it had not been."""
        self.slow_rate: float | None = None
        """Set while samples arrive much more slowly than their stamps claim."""
        self.faults: list[Fault] = []
        self._sfreq, self._trusted = sfreq, speed is not None
        self._held: list[tuple[np.ndarray, FloatArray, float]] = []
        self._blocks: deque[list[float]] = deque(maxlen=LAG_BLOCKS)
        self._usual_lag = math.inf
        self._first_arrival = self._last_arrival = 0.0
        self._wall_origin = math.inf

    def correct(self, raw: np.ndarray, stamps: FloatArray, arrival: float) -> list[Piece]:
        """Return the chunk on the LSL clock; a foreign clock's first second is held back."""
        if self._trusted:
            self.latest, self._last_arrival = float(stamps[-1]), arrival
            self._wall_origin = min(
                self._wall_origin, arrival - self.held_seconds - self.latest / self.speed
            )
            return [Piece(raw, stamps)]
        if not math.isfinite(sum(stamps.tolist())):
            by_arrival = arrival - np.arange(len(stamps))[::-1] / self._sfreq
            stamps = np.where(np.isfinite(stamps), stamps, (by_arrival - self.offset) / self.tick)
        if self.latest is None:
            self._first_arrival = self._last_arrival = arrival
            if self._held or abs(arrival - stamps[-1]) > FOREIGN_SECONDS:
                return self._adopt_foreign(raw, stamps, arrival)
            self.latest = float(stamps[0])
        as_sent = self.tick == 1 and self.offset == 0
        return self._follow(raw, stamps if as_sent else stamps * self.tick + self.offset, arrival)

    def to_wall(self, time: float) -> float:
        """Return when, by the LSL clock, the stream reaches `time`."""
        return self.held_seconds + (
            time if self.speed == 1 else self._wall_origin + time / self.speed
        )

    def from_wall(self, wall: float) -> float:
        wall -= self.held_seconds
        return wall if self.speed == 1 else (wall - self._wall_origin) * self.speed

    @property
    def runs_ahead(self) -> bool:
        """Whether the stream comes faster than real time."""
        return self.latest is not None and self.latest > self._last_arrival + JUMP_SECONDS

    def _adopt_foreign(self, raw: np.ndarray, stamps: FloatArray, arrival: float) -> list[Piece]:
        self._held.append((raw, stamps, arrival))
        every = np.concatenate([held[1] for held in self._held])
        if len(every) < max(2, self._sfreq):
            return []
        ticks_per_second = (every[-1] - every[0]) * self._sfreq / (len(every) - 1)
        if ticks_per_second > 0:
            self.tick = min(TICKS, key=lambda tick: abs(math.log(tick * ticks_per_second)))
        self.offset = min(came - sent[-1] * self.tick for _, sent, came in self._held)
        self.foreign, self._usual_lag = True, 0.0
        message = "The EEG is not stamped by the LSL clock; it is mapped by its arrival times."
        self.faults.append(Fault(code="clock", message=message))
        corrected = every * self.tick + self.offset
        self.latest = float(corrected[-1])
        whole, self._held = np.concatenate([held[0] for held in self._held]), []
        return [Piece(whole, corrected)]

    def _follow(self, raw: np.ndarray, corrected: FloatArray, arrival: float) -> list[Piece]:
        assert self.latest is not None
        pieces: list[Piece] = []
        reason = None
        if abs(corrected[-1] - self.latest - len(corrected) / self._sfreq) > JUMP_SECONDS:
            steps = np.diff(corrected, prepend=self.latest) - 1 / self._sfreq
            at = int(np.abs(steps).argmax())
            if shift := self._jump_shift(float(steps[at]), arrival - corrected[-1]):
                pieces = [Piece(raw[:at], corrected[:at])] if at else []
                raw, corrected, reason = raw[at:], corrected[at:] + shift, JUMPED
                self._remap(shift, f"The clock jumped by {-shift:+.2f} s and was mapped again.")
        if self._note_lag(arrival - (corrected[-1] - self.offset), arrival):
            if rate := self.slow_rate:
                reason = f"samples arrive at {rate:.4g} Hz, not the declared {self._sfreq:g} Hz"
            elif behind := self._settled_behind():
                corrected, reason = (
                    corrected + behind,
                    "samples were lost without a gap in their stamps",
                )
                self._remap(behind, f"The stamps fell {behind:.2f} s behind and were mapped again.")
        if slew := self._slew(len(corrected)):
            corrected = corrected + slew * np.arange(1, len(corrected) + 1) / len(corrected)
            self.offset += slew
        self.latest, self._last_arrival = float(corrected[-1]), arrival
        return [*pieces, Piece(raw, corrected, reason)]

    def _remap(self, shift: float, message: str) -> None:
        self.offset += shift
        self.n_jumps += 1
        self._blocks.clear()
        self.faults.append(Fault(code="clock-jump", message=message))

    def _settled_behind(self) -> float | None:
        """A sender that stamps by counting falls behind for good when samples are lost."""
        errors = [lag - self._usual_lag - self.offset for _, lag in list(self._blocks)[-3:-1]]
        steady = len(errors) == 2 and abs(errors[1] - errors[0]) < 3 * DRIFT_DEADBAND_SECONDS
        return min(errors) if steady and min(errors) > JUMP_SECONDS else None

    def _jump_shift(self, step: float, lag: float) -> float | None:
        """Return what undoes a step, unless it is a real gap or a burst; those keep their lag."""
        if abs(step) < JUMP_SECONDS:
            return None
        if self.runs_ahead:
            return -step if step < -1 else None
        moved = lag - (self._usual_lag if math.isfinite(self._usual_lag) else 0.0)
        if abs(moved) < JUMP_SECONDS or (moved > 0) == (step > 0):
            return None
        return -step if abs(moved + step) < JUMP_SECONDS else moved

    def _note_lag(self, lag: float, arrival: float) -> bool:
        """Keep the least lag of each block of time; return whether a block was completed."""
        if arrival - self._first_arrival < 2 * LAG_BLOCK_SECONDS:
            self._usual_lag = min(self._usual_lag, lag - self.offset)
        if self._blocks and arrival - self._blocks[-1][0] < LAG_BLOCK_SECONDS:
            self._blocks[-1][1] = min(self._blocks[-1][1], lag)
            return False
        self._blocks.append([arrival, lag])
        if len(self._blocks) == LAG_BLOCKS:
            times, lags = np.array(self._blocks)[:-1].T
            paces = np.diff(lags) / np.diff(times)
            steady = paces.min() > SLOW_PACE and paces.max() < min(2 * paces.min(), 0.95)
            self.slow_rate = self._sfreq * (1 - float(paces.mean())) if steady else None
        return True

    def _slew(self, n_samples: int) -> float:
        """Follow a clock that drifts, as one counted from a sample number does."""
        if len(self._blocks) < LAG_BLOCKS or self.runs_ahead:
            return 0.0
        error = min(self._blocks[back][1] for back in (-1, -2, -3)) - self._usual_lag - self.offset
        if abs(error) < (0.002 if self.offset else DRIFT_DEADBAND_SECONDS):
            return 0.0
        most = STEEPEST_SLEW * n_samples / self._sfreq
        return min(max(error, -most), most)
