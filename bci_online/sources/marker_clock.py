"""Puts markers on the clock of the EEG's corrected stamps."""

import math
from collections import deque
from typing import Literal

from bci_online.core.wire.messages import Fault
from bci_online.sources.clock import FOREIGN_SECONDS, TICKS, EegClock

PROMPT_SECONDS = 0.025
SAME_ZERO_SECONDS = 0.3
ABSURD_SECONDS = 3600.0
UNIX_SECONDS = (1e9, 1e10)
REMEMBERED_LAGS = 8
Clock = Literal["lsl", "eeg", "own"]


class MarkerClock:
    """A marker is on the LSL clock, on the EEG's own clock, or on a clock of its own."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self._clock: Clock | None = None
        self._judged_for: tuple[EegClock, int] | None = None
        self._tick: float | None = None
        self._seen: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_LAGS)

    def correct(self, stamp: float, arrival: float, eeg: EegClock) -> float:
        assert eeg.latest is not None
        now = eeg.latest if eeg.runs_ahead else eeg.from_wall(arrival)
        if not math.isfinite(stamp):
            return now
        times: dict[Clock, float] = {"eeg": stamp * eeg.tick + eeg.offset, "lsl": stamp}
        nearest = min(times, key=lambda clock: abs(arrival - times[clock]))
        if abs(arrival - times[nearest]) < PROMPT_SECONDS and not eeg.runs_ahead:
            self._clock, self._judged_for = nearest, (eeg, eeg.n_jumps)
        elif (
            self._clock is None
            or self._judged_for != (eeg, eeg.n_jumps)
            or abs(times.get(self._clock, now) - now) > ABSURD_SECONDS
        ):
            self._judge(times["lsl"], times["eeg"], now, eeg)
        return times[self._clock] if self._clock in times else self._by_arrival(stamp, now)

    def _judge(self, on_lsl: float, on_eeg: float, now: float, eeg: EegClock) -> None:
        # Two clocks that count from zero have different zeros; two in Unix time do not.
        from_zero = eeg.foreign and not UNIX_SECONDS[0] < on_lsl * eeg.tick < UNIX_SECONDS[1]
        reach = FOREIGN_SECONDS * max(eeg.speed, 6 if eeg.runs_ahead else 1)
        eeg_reach = SAME_ZERO_SECONDS if from_zero and not eeg.runs_ahead else reach
        was, self._clock, self._judged_for = self._clock, "own", (eeg, eeg.n_jumps)
        if abs(on_eeg - now) < eeg_reach and abs(on_eeg - now) <= abs(on_lsl - now):
            self._clock = "eeg"
        elif abs(on_lsl - now) < reach:
            self._clock = "lsl"
        elif was != "own" and not eeg.foreign:
            message = "The markers are not stamped by the LSL clock; they are mapped by arrival."
            self.faults.append(Fault(code="clock", message=message))

    def _by_arrival(self, stamp: float, now: float) -> float:
        """The promptest of the last markers gives the offset, so a late one keeps its time."""
        if self._seen and stamp < self._seen[-1][0]:
            self._seen.clear()
        self._seen.append((stamp, now))
        (first_stamp, first_now), self._tick = self._seen[0], self._tick or _unix_tick(stamp)
        if self._tick is None and now - first_now > 1 and stamp > first_stamp:
            per_second = (stamp - first_stamp) / (now - first_now)
            self._tick = min(TICKS, key=lambda tick: abs(math.log(tick * per_second)))
        if self._tick is None:
            return now
        time = stamp * self._tick + min(came - sent * self._tick for sent, came in self._seen)
        return time if now - time < FOREIGN_SECONDS else now


def _unix_tick(stamp: float) -> float | None:
    return next((tick for tick in TICKS[:2] if 1.5e9 < stamp * tick < 4e9), None)
