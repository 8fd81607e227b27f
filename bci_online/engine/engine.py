"""Takes time-stamped chunks, markers and commands, and yields messages.

Its time is the samples' time. Every method is a generator and must be run to its end; a driver
that sends each message as it is yielded has the score out before the decoder starts to learn.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.limits import MAX_MARKER_LENGTH
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.marker_classes import REJECTED, canonical_marker
from bci_online.core.signal.recording import Entry, SignalInfo
from bci_online.core.wire.messages import Fault, Message, Reject
from bci_online.engine.buffer import SampleBuffer, is_rising
from bci_online.engine.epoching import Epoched, Epocher, Trial
from bci_online.engine.markers_to_cues import Cues
from bci_online.engine.model import Task
from bci_online.engine.window_placement import CLOCK_JUMP, Problem

SPARE_SECONDS = 32.0
CLOCK_RESTART_SECONDS = 1.0
REJECT_MARKER_REACH_SECONDS = 10.0
MOST_WAITING = 1000
LOST = Problem("lost", "the stream was lost")
ENDED = Problem("ended", "the session ended before the window did")
PAUSED = Problem("paused", "the session was paused")
UNSEEN = Problem("unseen", "the participant's screen was closed or hidden")
FLOODED = Problem("flooded", f"more than {MOST_WAITING} cues were waiting")


class Engine(ABC):
    """Turns markers into trials; a subclass says what is done with each."""

    epocher: Epocher

    def __init__(
        self, info: SignalInfo, task: Task, span: float, rules: Rules = CURRENT_RULES
    ) -> None:
        """`span` is how many seconds around a cue the windows cover."""
        self.info, self.task, self.rules = info, task, rules
        self.buffer = SampleBuffer(len(info.channels), round((span + SPARE_SECONDS) * info.sfreq))
        self.n_cues = 0
        self.paused = False
        self.unseen = False
        self.switched_off: set[str] = set()
        self.last_finished: Trial | None = None
        self.cues = Cues(task, rules)
        self._marked_bad_at: float | None = None

    def opening(self) -> Iterator[Message]:
        """Yield what is known before the first sample."""
        yield from ()

    def feed(self, samples: FloatArray, stamps: FloatArray) -> Iterator[Message]:
        """Take (channels, n) samples in microvolts, of any n."""
        done = 0
        while done < len(stamps):
            if stamps[done] < self.buffer.latest - CLOCK_RESTART_SECONDS:
                yield from self._advance(CLOCK_JUMP)
                self.buffer.restart_clock()
            piece = stamps[done : done + self._room()]
            stop = done + _length_on_one_clock(piece)
            self.buffer.append(samples[:, done:stop], stamps[done:stop])
            yield from self._advance()
            yield from self._after_samples()
            done = stop

    def take(self, entry: Entry) -> Iterator[Message]:
        """Take a marker or a command."""
        match entry.kind:
            case "marker":
                self._mark(entry.time, entry.text[:MAX_MARKER_LENGTH])
                yield from self._advance()
                yield from self.cues.faults()
            case "pause" | "resume":
                self.paused = entry.kind == "pause"
            case "unseen":
                self.unseen = True
                for trial in self.epocher.waiting:
                    trial.problem = trial.problem or UNSEEN
                yield from self._advance()
            case "seen":
                self.unseen = False
            case "channel-off":
                self.switched_off.add(entry.text)
            case "channel-on":
                self.switched_off.discard(entry.text)
            case "break":
                self.buffer.mark_break(entry.text)
            case "lost" | "end":
                yield from self._advance(LOST if entry.kind == "lost" else ENDED)
                self.buffer.mark_break(LOST.reason)
            case "reject" if self.last_finished and not self.last_finished.rejected:
                self.last_finished.rejected = True
                yield Reject(trial=self.last_finished.number)
                yield from self._forget(self.last_finished)

    def is_cue(self, marker: str) -> bool:
        return self.cues.is_cue(marker)

    @property
    def is_waiting(self) -> bool:
        """Whether some cue still waits for its samples."""
        return bool(self.epocher.waiting)

    def ends_window_within(self, seconds: float) -> bool:
        waiting = self.epocher.waiting
        return bool(waiting) and self.epocher.window_end(waiting[0]) - self.buffer.latest < seconds

    def _mark(self, time: float, text: str) -> None:
        if not np.isfinite(time):
            return
        if self.cues.starts_trial(time, text):
            self.n_cues += 1
            trial = Trial(self.n_cues, time, self.cues.label(text))
            if self.unseen:
                trial.problem = UNSEEN
            elif self.paused or len(self.epocher.waiting) >= MOST_WAITING:
                trial.problem = PAUSED if self.paused else FLOODED
            self._expect(trial)
        elif canonical_marker(text) == REJECTED and not self.is_cue(text):
            self._marked_bad_at = time
        self._apply_reject_marker()

    def _apply_reject_marker(self) -> None:
        """Marker 1023 stands at a trial's start or cue, or else inside its window."""
        if (time := self._marked_bad_at) is None:
            return
        for trial in self.epocher.waiting:
            if trial.time - REJECT_MARKER_REACH_SECONDS <= time < self.epocher.window_end(trial):
                trial.marked_bad, self._marked_bad_at = True, None
                return

    def _advance(self, giving_up: Problem | None = None) -> Iterator[Message]:
        for cut in self.epocher.finished(giving_up):
            self.last_finished = cut.trial
            yield from self._process(cut)
            if isinstance(cut.outcome, Problem):
                message = f"Trial {cut.trial.number} is invalid: {cut.outcome.reason}."
                yield Fault(code=cut.outcome.code, message=message)
            yield from self._settle()

    def _expect(self, trial: Trial) -> None:
        self.epocher.expect(trial)

    def _settle(self) -> list[Fault]:
        return self.epocher.conditioner.settle()

    def _room(self) -> int:
        """How many samples may be taken before the waiting trials are looked at again."""
        return round(self.info.sfreq)

    def _after_samples(self) -> Iterator[Message]:
        yield from ()

    def _forget(self, trial: Trial) -> Iterator[Message]:
        yield from ()

    @abstractmethod
    def _process(self, cut: Epoched) -> Iterator[Message]: ...


def _length_on_one_clock(stamps: FloatArray) -> int:
    if is_rising(stamps):
        return len(stamps)
    stepped_back = np.maximum.accumulate(stamps) - stamps > CLOCK_RESTART_SECONDS
    return int(stepped_back.argmax()) or len(stamps)
