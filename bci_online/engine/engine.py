"""Takes time-stamped chunks, markers and commands, and yields messages.

Its time is the samples' time. Every method is a generator and must be run to its end; a driver
that sends each message as it is yielded has the score out before the decoder starts to learn.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.limits import MAX_MARKER_LENGTH
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.marker_classes import REJECTED, canonical_marker
from bci_online.core.signal.recording import Entry, SignalInfo
from bci_online.core.wire.messages import Fault, Message, Reject
from bci_online.engine.buffer import SampleBuffer, is_rising
from bci_online.engine.epoching import Epocher, Trial
from bci_online.engine.markers_to_cues import Cues
from bci_online.engine.model import Model, Task
from bci_online.engine.parts.blank import Blanking
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.sliding_windows import SlidingWindows
from bci_online.engine.window_placement import CLOCK_JUMP, Problem

SPARE_SECONDS = 32.0
CLOCK_RESTART_SECONDS = 1.0
REJECT_MARKER_REACH_SECONDS = 10.0
MOST_WAITING = 1000
MOST_REVISABLE = 10
LOST = Problem("lost", "the stream was lost")
ENDED = Problem("ended", "the session ended before the window did")
PAUSED = Problem("paused", "the session was paused")
UNSEEN = Problem("unseen", "the participant's screen was closed or hidden")
FLOODED = Problem("flooded", f"more than {MOST_WAITING} cues were waiting")

PartT = TypeVar("PartT", bound=Part)


class Engine:
    """Buffers the samples and turns markers into trials; its parts do all else."""

    def __init__(
        self,
        info: SignalInfo,
        task: Task,
        span: float,
        rules: Rules = CURRENT_RULES,
        model: Model | None = None,
    ) -> None:
        """`span` is how many seconds around a cue the windows cover.

        Windows are conditioned for `model`; without one, bad channels are only named.
        """
        self.info, self.task, self.rules = info, task, rules
        self.buffer = SampleBuffer(len(info.channels), round((span + SPARE_SECONDS) * info.sfreq))
        self.n_cues = 0
        self.paused = False
        self.unseen = False
        self.switched_off: set[str] = set()
        self.last_finished: Trial | None = None
        self._trials: deque[Trial] = deque(maxlen=MOST_WAITING + MOST_REVISABLE)
        self.cues = Cues(task, rules)
        self.epocher = Epocher(task, self, model)
        self.cuts_trials = True
        """False where nobody knows when a cue's imagery begins, so that there is no window."""
        self.windows: SlidingWindows | None = None
        self.parts: list[Part] = []
        self._hooks: dict[str, list[Callable[..., Any]]] = defaultdict(list)
        self._marked_bad_at: float | None = None
        self.add(Blanking(self.buffer, info.sfreq))  # Any journal may have blanks.

    def add(self, part: Part) -> None:
        """Only the hooks that a part overrides are called, so the others cost a score nothing."""
        self.parts.append(part)
        for name, default in vars(Part).items():
            if name.startswith("on_") and getattr(type(part), name) is not default:
                self._hooks[name].append(getattr(part, name))
        self.epocher.on_prefix = self._hooks["on_prefix"]

    def find(self, kind: type[PartT]) -> PartT | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def part(self, kind: type[PartT]) -> PartT:
        if (found := self.find(kind)) is None:
            raise LookupError(f"this engine has no {kind.__name__}")
        return found

    def opening(self) -> Iterator[Message]:
        """Yield what is known before the first sample."""
        return self._call("on_open")

    def feed(self, samples: FloatArray, stamps: FloatArray) -> Iterator[Message]:
        """Take (channels, n) samples in microvolts, of any n."""
        done, windows = 0, self.windows
        while done < len(stamps):
            if stamps[done] < self.buffer.latest - CLOCK_RESTART_SECONDS:
                yield from self._advance(CLOCK_JUMP)
                self.buffer.restart_clock()
            room = windows.samples_to_next_frame() if windows else round(self.info.sfreq)
            stop = done + _length_on_one_clock(stamps[done : done + room])
            self.buffer.append(samples[:, done:stop], stamps[done:stop])
            yield from self._advance()
            if windows and (frame := windows.frame(self.epocher.under_way(), self.paused)):
                yield from self._call("on_frame", frame)
                yield from self._send(frame.faults())
                yield from self._call("on_idle")
            done = stop

    def take(self, entry: Entry) -> Iterator[Message]:
        """Take a marker or a command."""
        if entry.kind == "marker":
            self._mark(entry.time, entry.text[:MAX_MARKER_LENGTH])
            yield from self._advance()
            yield from self._send(self.cues.faults())
            return
        yield from self._call("on_idle")
        match entry.kind:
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
                if self.rules.forgets_cues_at_a_loss:
                    self.cues.forget_times()
            case "reject" | "restore" if not entry.text:
                yield from self._revise(entry)
        yield from self._call("on_entry", entry)

    def revisable(self) -> list[Trial]:
        """Return the trials that can be rejected or restored: the latest, and any still to come."""
        found: list[Trial] = []
        n_begun = 0
        for trial in reversed(self._trials):
            n_begun += trial.time <= self.buffer.latest
            if n_begun > MOST_REVISABLE or not all(part.can_revise(trial) for part in self.parts):
                break
            found.append(trial)
        return found[::-1]

    def is_cue(self, marker: str) -> bool:
        return self.cues.is_cue(marker)

    @property
    def is_waiting(self) -> bool:
        """Whether some cue still waits for its samples."""
        return bool(self.epocher.waiting) or any(part.is_waiting for part in self.parts)

    def ends_window_within(self, seconds: float) -> bool:
        waiting = self.epocher.waiting
        return bool(waiting) and self.epocher.window_end(waiting[0]) - self.buffer.latest < seconds

    def _call(self, hook: str, *arguments: Any) -> Iterator[Message]:
        for own in self._hooks[hook]:
            yield from self._send(own(*arguments))

    def _send(self, messages: Messages) -> Iterator[Message]:
        for message in messages:
            replies = [reply for hear in self._hooks["on_message"] for reply in hear(message)]
            yield message
            if replies:
                yield from self._send(replies)

    def _revise(self, entry: Entry) -> Iterator[Message]:
        """The cue's time names the trial, since a replay with other classes numbers them anew."""
        named = (trial for trial in reversed(self._trials) if trial.time == entry.time)
        trial, is_rejected = self.last_finished, entry.kind == "reject"
        if entry.time:
            trial = next(named, None)
        if trial and trial.rejected != is_rejected:
            trial.rejected = is_rejected
            yield from self._send([Reject(trial=trial.number, undone=not is_rejected)])
            yield from self._call("on_reject", trial)

    def _mark(self, time: float, text: str) -> None:
        if not np.isfinite(time):
            return
        if self.cues.starts_trial(time, text):
            self.n_cues += 1
            trial = Trial(self.n_cues, time, self.cues.label(text))
            self._trials.append(trial)
            if self.unseen:
                trial.problem = UNSEEN
            elif self.paused or len(self.epocher.waiting) >= MOST_WAITING:
                trial.problem = PAUSED if self.paused else FLOODED
            if self.cuts_trials:
                self.epocher.expect(trial)
            for hook in self._hooks["on_cue"]:
                hook(trial)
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
        for epoched in self.epocher.finished(giving_up):
            self.last_finished = epoched.trial
            yield from self._call("on_idle")
            yield from self._call("on_epoch", epoched)
            if isinstance(problem := epoched.outcome, Problem):
                message = f"Trial {epoched.trial.number} is invalid: {problem.reason}."
                yield from self._send([Fault(code=problem.code, message=message)])
            faults = self.epocher.conditioner.settle()
            # Windows that are conditioned apart from the trials warn of the same, and sooner.
            if self.windows is None or self.windows.epocher is self.epocher:
                yield from self._send(faults)
        if giving_up:
            yield from self._call("on_idle")
        yield from self._call("on_advance", giving_up)


def _length_on_one_clock(stamps: FloatArray) -> int:
    if is_rising(stamps):
        return len(stamps)
    stepped_back = np.maximum.accumulate(stamps) - stamps > CLOCK_RESTART_SECONDS
    return int(stepped_back.argmax()) or len(stamps)
