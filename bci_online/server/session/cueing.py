"""Runs the scheduler against a stream's clock, and puts its cues on an LSL marker stream."""

from collections import deque
from collections.abc import Callable, Iterator

import msgspec

from bci_online.core.signal import marker_classes as codes
from bci_online.core.signal.marker_classes import Classes, plain
from bci_online.core.signal.recording import Marker
from bci_online.core.wire.messages import Cue, Fault
from bci_online.engine.scheduler import Scheduler
from bci_online.sources.clock import EegClock

AHEAD_SECONDS = 0.5
MISSED_SECONDS = 0.25
_PHASE_CODES = {
    "cross": (codes.TRIAL_START, codes.CROSS),
    "beep": (codes.BEEP,),
    "feedback": (codes.FEEDBACK,),
    "rest": (codes.TRIAL_END,),
}


class Cueing:
    """Pages get a cue ahead of its time; the marker stream gets it when it is due."""

    def __init__(
        self, scheduler: Scheduler, classes: Classes, send: Callable[[Marker], None]
    ) -> None:
        self.scheduler, self._classes, self._send = scheduler, classes, send
        self.is_running = False
        self._unsent: deque[Marker] = deque()

    def steer(self, now: float, clock: EegClock, *, go: bool, at_once: bool) -> None:
        if go and not self.is_running:
            self.scheduler.start(clock.from_wall(now))
        elif not go and self.is_running:
            self.scheduler.pause(clock.from_wall(now), at_once=at_once)
        self.is_running = go

    def due(self, now: float, clock: EegClock, *, in_view: bool) -> Iterator[Cue | Marker | Fault]:
        """Yield cues on the LSL clock, and their markers on the stream's.

        Unless `in_view`, the protocol runs only up to the next trial, so that a page which is
        reloaded in a rest or a break changes nothing.
        """
        next_at = self.scheduler.next_at
        if (
            self.is_running
            and next_at is not None
            and now - clock.to_wall(next_at) > MISSED_SECONDS
        ):
            # Nobody saw the cues of a stall, so they must not become trials.
            self.steer(now, clock, go=False, at_once=True)
            self.steer(now, clock, go=True, at_once=True)
            yield Fault(code="stall", message="The server stalled; the protocol waited for it.")
        until = clock.from_wall(now + AHEAD_SECONDS)
        for cue in self.scheduler.due(until, new_trials=in_view):
            if cue.phase == "pause":
                self._unsent = deque(marker for marker in self._unsent if marker.time <= cue.at)
            for text in self._texts(cue):
                self._unsent.append(Marker(cue.at, text))
                yield self._unsent[-1]
            yield msgspec.structs.replace(
                cue, at=clock.to_wall(cue.at), duration=cue.duration / clock.speed
            )
        if not in_view and (next_at := self.scheduler.next_at) is not None and next_at <= until:
            self.steer(now, clock, go=False, at_once=False)
        while self._unsent and clock.to_wall(self._unsent[0].time) <= now:
            self._send(self._unsent.popleft())

    def wake_at(self, clock: EegClock) -> float:
        """Return the LSL time at which `due` next has something to do."""
        times = [clock.to_wall(self._unsent[0].time)] if self._unsent else []
        if (next_at := self.scheduler.next_at) is not None:
            times.append(clock.to_wall(next_at) - AHEAD_SECONDS)
        return min(times, default=float("inf"))

    def _texts(self, cue: Cue) -> tuple[str, ...]:
        if cue.phase == "cue" and cue.label:
            return (plain(self._classes[cue.label][0]),)
        return _PHASE_CODES.get(cue.phase, ())
