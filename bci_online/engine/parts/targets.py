"""Two tasks with a target for each cue: steer a cursor to it, or choose it with an intent."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import Literal

import msgspec
import numpy as np

from bci_online.core.wire.messages import Intent, Live, Message, Outcome
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Trial
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.sliding_windows import FRAMES_PER_SECOND, Frame
from bci_online.engine.window_placement import Problem

HEADINGS = {"left": (-1, 0), "right": (1, 0), "up": (0, 1), "down": (0, -1), "none": (0, 0)}
REACTION_SECONDS = 1.0
"""Until then, a window holds little of what the target brought about."""
CURSOR_SPEED = 0.7
"""At full confidence, in distances to a target a second."""


class Targets(msgspec.Struct, frozen=True):
    """`seconds` is the time allowed from each cue."""

    kind: Literal["cursor", "intents"]
    seconds: float

    @property
    def has_free_timing(self) -> bool:
        return self.kind == "intents"


class TargetTask(Part):
    """A class without a direction, such as rest, is hit by reaching no other."""

    def __init__(self, engine: Engine, targets: Targets, directions: Mapping[str, str]) -> None:
        self._engine = engine
        self.has_free_timing, self._seconds = targets.has_free_timing, targets.seconds
        self._names = list(directions)
        self._headings = np.array([HEADINGS[way] for way in directions.values()], dtype=float)
        self.waiting: deque[Trial] = deque()
        self.last_ended: Trial | None = None
        self._position, self._n_invalid = np.zeros(2), 0

    def on_cue(self, trial: Trial) -> None:
        self.waiting.append(trial)

    def on_advance(self, giving_up: Problem | None) -> Messages:
        return self._give_up() if giving_up else ()

    def on_frame(self, frame: Frame) -> Messages:
        if self._engine.unseen or (frame.paused and self.has_free_timing):
            yield from self._give_up()
        frame.trial = frame.trial or self._current(frame.time)

    def on_message(self, message: Message) -> Messages:
        if isinstance(message, Intent):
            return self._on_intent(message)
        if isinstance(message, Live):
            return self._on_live(message, self._engine.buffer.latest)
        return ()

    @property
    def is_waiting(self) -> bool:
        return bool(self.waiting)

    def _current(self, now: float) -> Trial | None:
        return self.waiting[0] if self.waiting and self.waiting[0].time <= now else None

    def _on_intent(self, intent: Intent) -> Iterator[Outcome]:
        trial = self._current(intent.decided_time - REACTION_SECONDS)
        if trial and self.has_free_timing:
            yield self._end(intent.predicted, intent.decided_time)

    def _on_live(self, live: Live, now: float) -> Iterator[Outcome]:
        """Also gives `live` the cursor's place."""
        if (trial := self._current(now)) is None:
            return
        self._n_invalid += not live.valid
        if not self.has_free_timing:
            if live.valid and now >= trial.time + REACTION_SECONDS:
                lead = np.array(list(live.probabilities.values())) - 1 / len(self._names)
                step = CURSOR_SPEED / FRAMES_PER_SECOND * lead @ self._headings
                self._position = (self._position + step).clip(-1, 1)
            live.cursor = (float(self._position[0]), float(self._position[1]))
        progress = self._headings @ self._position
        if progress.max() >= 1:
            yield self._end(self._names[int(progress.argmax())], now)
        elif trial.problem or now >= trial.time + self._seconds:
            yield self._end(None, now)

    def _give_up(self) -> Iterator[Outcome]:
        """End the open targets; nobody could have hit them."""
        while self.waiting:
            yield self._end(None, self._engine.buffer.latest, is_fair=False)

    def _end(self, reached: str | None, now: float, *, is_fair: bool = True) -> Outcome:
        trial, n_invalid = self.waiting.popleft(), self._n_invalid
        self.last_ended, self._position, self._n_invalid = trial, np.zeros(2), 0
        is_blocked = reached is None and 2 * n_invalid > self._seconds * FRAMES_PER_SECOND
        result: Literal["hit", "miss", "timeout", "invalid"]
        if trial.problem or trial.label is None or is_blocked or not is_fair:
            result = "invalid"
        elif reached:
            result = "hit" if reached == trial.label else "miss"
        else:
            result = "timeout" if self._headings[self._names.index(trial.label)].any() else "hit"
        return Outcome(
            trial=trial.number,
            label=trial.label,
            result=result,
            reached=reached,
            cue_time=trial.time,
            seconds=max(now - trial.time, 0.0),
        )
