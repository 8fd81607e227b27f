"""A session under way: its engine, its protocol and its folder."""

import random
import time
from collections.abc import Callable, Iterable

import pylsl

from bci_online.builder.prepare import Prepared
from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.limits import LATE_MS
from bci_online.core.signal.marker_classes import directions, is_rest
from bci_online.core.signal.recording import Entry, Marker
from bci_online.core.wire.encoding import to_json
from bci_online.core.wire.messages import (
    Collected,
    Cue,
    ErdFrame,
    Fault,
    Intent,
    Live,
    Message,
    Reward,
    Score,
    ScreenStatus,
    Taught,
)
from bci_online.engine.erd.sham import ErdSham
from bci_online.engine.parts.teach import Teaching
from bci_online.engine.scheduler import Scheduler, plan
from bci_online.engine.sham import ShamSource
from bci_online.engine.stopwatch import timed
from bci_online.server.session.cueing import Cueing
from bci_online.server.session.screen_guard import ScreenGuard
from bci_online.server.session.watchdog import watch
from bci_online.sources.clock import Piece
from bci_online.sources.connection import Connection
from bci_online.storage.recorder import Recorder
from bci_online.storage.unanswered import Unanswered

DELIVERY_SECONDS = 0.002
END_PATIENCE_SECONDS = 35.0


class RunningSession:
    def __init__(
        self,
        prepared: Prepared,
        connection: Connection,
        recorder: Recorder,
        publish: Callable[[Message], None],
        send_cue: Callable[[Marker], None],
    ) -> None:
        self.manifest, self.engine, self.recorder = prepared.manifest, prepared.engine, recorder
        self.trial = self.engine.n_cues
        self._connection, self._publish = connection, publish
        self._arrival = pylsl.local_clock()
        self._limit, self._sham = self.manifest.n_trials, prepared.sham
        self.screen_guard = ScreenGuard(
            self.engine, lambda kind: self.take(Entry(self.engine.buffer.count, kind))
        )
        self._has_ended = False
        watch(self.engine, self._journal_unanswered, publish)
        self.cueing = None
        if protocol := self.manifest.protocol:
            classes = self.engine.task.classes
            trials = plan(protocol, list(classes), self.manifest.seed)[: self._limit]
            self.cueing = Cueing(Scheduler(protocol, trials, self.engine.n_cues), classes, send_cue)

    def open(self, prepared: Prepared) -> None:
        """Say what is known at the start; a resumed session first settles what was left open."""
        if prepared.folder:
            for result in prepared.unsent:
                if isinstance(result, Intent):  # An app would act on it now, far too late.
                    self.recorder.add_message(result.topic, to_json(result))
                else:
                    self._publish(result)
            for kind in ("lost", "pause" if prepared.paused else "resume"):
                self.take(Entry(self.engine.buffer.count, kind))
        self.send(self.engine.opening())
        protocol, end = self.manifest.protocol, self.engine.task.window[1]
        if protocol and end > protocol.imagery_duration:
            message = (
                f"The window ends {end:g} s after the cue, but imagery lasts only "
                f"{protocol.imagery_duration:g} s; scores come late and are less accurate."
            )
            self._publish(Fault(code="window", message=message))
        if embedded := self._connection.embedded:
            is_scored = prepared.scorer is not None
            is_practised = self.manifest.scoring.self_paced or bool(self.manifest.scoring.erd)
            embedded.begin_session(with_feedback=is_scored, is_practised=is_practised)

    def end(self) -> None:
        self._connection.feed.place_markers(even_if_lost=True)
        self._has_ended = True
        self.take(Entry(self.engine.buffer.count, "end"))
        if self.cueing and self.cueing.scheduler.ends_at is None:
            now = pylsl.local_clock()
            self._publish(Cue(trial=self.trial, phase="end", label=None, at=now, duration=0))

    @property
    def is_open_ended(self) -> bool:
        return self._limit is None

    @property
    def progress(self) -> tuple[object, ...]:
        """Differs whenever `state` should be sent at once."""
        last = self.engine.last_finished
        return self.trial, last and last.number, self.screen_guard.is_holding

    def on_screen(self, status: ScreenStatus) -> None:
        """Cues that another program shows are seen without our screen."""
        if self.cueing:
            self.screen_guard.report(status, pylsl.local_clock())

    def switch_off(self, names: set[str]) -> None:
        """Have these channels off, and all others on."""
        for name in sorted(names ^ self.engine.switched_off):
            count = self.engine.buffer.count
            self.take(Entry(count, "channel-off" if name in names else "channel-on", text=name))

    def on_samples(self, piece: Piece, samples: FloatArray, arrival: float) -> None:
        if piece.break_reason:
            self.take(Entry(self.engine.buffer.count, "break", text=piece.break_reason))
        self._arrival = arrival
        self.recorder.add_samples(piece.raw, piece.stamps)
        self.send(self.engine.feed(samples, piece.stamps))

    def on_marker(self, marker: Marker) -> None:
        if self.cueing or not self._has_all_cues() or not self.engine.is_cue(marker.text):
            self.take(Entry(self.engine.buffer.count, "marker", marker.time, marker.text))

    def on_app_marker(self, marker: Marker) -> int | None:
        """Return the number of the trial that it starts, if it does."""
        n_before, label = self.engine.n_cues, self.engine.cues.label(marker.text)
        if self.cueing and self.engine.is_cue(marker.text):
            raise OptionError(
                "the protocol gives this session's cues; to give your own, connect with "
                "`markers` set to 'app'."
            )
        self.on_marker(marker)
        if self.engine.n_cues == n_before:
            return None
        if label and (embedded := self._connection.embedded):
            task = self.engine.task
            embedded.imagine(directions(task.classes)[label], marker.time, task.window[1])
        return self.engine.n_cues

    def take(self, entry: Entry) -> None:
        self.recorder.add_entry(entry)
        self.send(self.engine.take(entry))

    def teach(self, label: str, start: float, end: float | None) -> Taught:
        """The times are on the LSL clock."""
        engine, clock, scoring = self.engine, self._connection.feed.clock, self.manifest.scoring
        if not engine.find(Teaching) or scoring.adapt == "off":
            raise OptionError("only a run that adapts can be taught; leave out --adapt off.")
        if label not in engine.task.classes and not (scoring.self_paced and is_rest(label)):
            classes = ", ".join(engine.task.classes)
            raise OptionError(f"there is no class '{label[:100]}'; the classes are {classes}.")
        if clock.latest is None or not start < (pylsl.local_clock() if end is None else end):
            raise OptionError("that stretch has no samples; give a start before its end.")
        until = engine.buffer.latest if end is None else clock.from_wall(end)
        entry = Entry(engine.buffer.count, "teach", clock.from_wall(start), label, until)
        self.recorder.add_entry(entry)
        self.send(messages := list(engine.take(entry)))
        taught = messages[-1]
        assert isinstance(taught, Taught)
        if not (taught.trials or taught.windows):
            seconds = engine.task.window[1] - engine.task.window[0]
            raise OptionError(
                f"nothing was learnt: an adaptive decoder needs {seconds:g} s of trusted signal, "
                "and a self-paced run 1.5 s, from within the last 30 s."
            )
        return taught

    def send(self, messages: Iterable[Message]) -> None:
        for message in timed(messages, time.perf_counter):
            if isinstance(message, Intent) or (
                isinstance(message, Score | Reward) and message.valid
            ):
                taken = self._connection.feed.clock.to_wall(message.decided_time)
                waited = pylsl.local_clock() - min(taken, self._arrival)
                message.latency_ms = round(1000 * max(waited, 0.0), 3)
            if isinstance(message, Score | Reward):
                message.late = message.latency_ms > LATE_MS
            self._publish(message)
            if self._sham:
                self._send_sham(self._sham, message)
            if type(message) in (Score, Intent, Reward):
                # With few cores, learning would compete with the threads that deliver the score.
                time.sleep(DELIVERY_SECONDS)
            if isinstance(message, Score | Collected | Reward):
                self.trial = max(self.trial, message.trial)

    def advance(self, now: float) -> float:
        """Send the cues that are due; return when to be called again."""
        feed = self._connection.feed
        if self.cueing is None or feed.clock.latest is None:
            return float("inf")
        if self.cueing.scheduler.n_cued < len(self.cueing.scheduler.trials):
            self.screen_guard.pause_if_overdue(now)
        in_view = not self.engine.unseen
        go = feed.is_flowing and not self.engine.paused and (in_view or self.cueing.is_running)
        self.cueing.steer(now, feed.clock, go=go, at_once=not feed.is_flowing)
        for item in self.cueing.due(now, feed.clock, in_view=in_view):
            if isinstance(item, Cue | Fault):
                self._publish(item)
            else:
                self._on_own_marker(item)
            if isinstance(item, Cue):
                self.trial = max(self.trial, item.trial)
        return self.cueing.wake_at(feed.clock)

    @property
    def is_complete(self) -> bool:
        buffer, connection = self.engine.buffer, self._connection
        if self.cueing:
            if (ends_at := self.cueing.scheduler.ends_at) is None:
                return False
            patience = END_PATIENCE_SECONDS if self.engine.is_waiting else 0.0
            return buffer.latest >= ends_at + patience or not connection.feed.is_flowing
        if connection.embedded and buffer.latest >= connection.embedded.ends_at:
            return True
        replay_is_over = connection.feed.is_complete and not connection.feed.is_flowing
        if self.manifest.mode == "calibration" and replay_is_over:
            return True
        return self._has_all_cues() and not self.engine.is_waiting

    def _send_sham(self, sham: ShamSource | ErdSham, true: Message) -> None:
        if isinstance(sham, ErdSham):
            if isinstance(true, Reward | ErdFrame):
                self._publish(sham.instead_of(true))
        elif type(true) is Score:
            self._publish(sham.instead_of(true, true.label))
        elif isinstance(true, Live):
            labels = {trial.number: trial.label for trial in self.engine.epocher.waiting}
            self._publish(sham.instead_of(true, labels.get(true.trial or 0)))

    def _journal_unanswered(self, call: Unanswered) -> None:
        """The end stays the journal's last line; no score follows it."""
        if not self._has_ended:
            self.recorder.add_entry(call)

    def _has_all_cues(self) -> bool:
        return self._limit is not None and self.engine.n_cues >= self._limit

    def _on_own_marker(self, marker: Marker) -> None:
        self.on_marker(marker)
        classes, embedded = self.engine.task.classes, self._connection.embedded
        label = self.engine.cues.label(marker.text)
        if label and embedded and self.manifest.protocol and self.manifest.mode != "baseline":
            start, duration = marker.time, self.manifest.protocol.imagery_duration
            if self.manifest.protocol.feedback == "intents":
                delays = random.Random(f"{self.manifest.seed} {self.engine.n_cues}")
                start, duration = start + delays.uniform(1, duration / 3), duration / 2
            embedded.imagine(directions(classes)[label], start, duration)
