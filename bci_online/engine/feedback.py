"""The engine of a feedback run or an evaluation: it scores each trial."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.marker_classes import Classes, bar_sign, directions
from bci_online.core.signal.recording import Entry, SignalInfo
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Adapt, Compare, Fault, Intent, Live, Message, Score
from bci_online.engine.continuous import FRAMES_PER_SECOND, Continuous
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Epocher, Trial
from bci_online.engine.intents.detector import DECISIONS_PER_SECOND, IntentDetector
from bci_online.engine.model import Model, require_rate
from bci_online.engine.scoring import Scorer
from bci_online.engine.sliding_windows import (
    WARNINGS_PER_SECOND,
    is_frame,
    next_frame,
    trailing_window,
)
from bci_online.engine.target_tasks import Targets, TargetTask
from bci_online.engine.teaching import teach
from bci_online.engine.track_record import TrackRecord
from bci_online.engine.window_placement import Problem


class Scoring(msgspec.Struct, frozen=True, kw_only=True):
    """How trials are scored. `threshold` and `early` are confidences, from 0 to 1."""

    adapt: Adapt = "supervised"
    classes: Classes | None = None
    """Other markers for the model's classes."""
    threshold: float = 0.0
    early: float | None = None
    live: bool = False
    free: bool = False
    directions: dict[str, str] = {}
    """Where the protocol has classes point; `bar` takes its sign from that."""
    self_paced: bool = False
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE
    targets: Targets | None = None

    @property
    def needs_no_cues(self) -> bool:
        return self.free or self.self_paced


class ComparedDecoder(NamedTuple):
    """A further model that scores the same trials."""

    name: str
    model: Model
    adapt: Adapt


class FeedbackEngine(Engine):
    def __init__(
        self,
        info: SignalInfo,
        model: Model,
        scoring: Scoring,
        compared: Sequence[ComparedDecoder] = (),
        rules: Rules = CURRENT_RULES,
    ) -> None:
        names = list(model.task.classes)
        markers = scoring.classes or model.task.classes
        for classes in (markers, *(other.model.task.classes for other in compared)):
            if sorted(classes) != sorted(names):
                raise OptionError(
                    f"the model's classes are {', '.join(names)}, not {', '.join(classes)}; "
                    "use the same class names, or calibrate for those."
                )
        task = msgspec.structs.replace(model.task, classes={name: markers[name] for name in names})
        edges = [0, *task.window, *(edge for other in compared for edge in other.model.task.window)]
        for own in (model, *(other.model for other in compared)):
            require_rate(info, own.task.sfreq, own.decoder.bands)
        super().__init__(info, task, max(edges) - min(edges), rules)
        self.scorer = Scorer(model, scoring.adapt, scoring.threshold, rules)
        self.epocher = Epocher(
            task, self, model.usual_signal, self.scorer.look_ahead, model.fitted_under
        )
        self._scoring = scoring
        self._compared = [
            (
                name,
                Epocher(own.task, self, own.usual_signal, None, own.fitted_under),
                Scorer(own, adapt, rules=rules),
            )
            for name, own, adapt in compared
        ]
        framed = scoring.live or scoring.needs_no_cues or scoring.early is not None
        self._continuous = Continuous(self.epocher, self.scorer) if framed else None
        self._scored_early: set[int] = set()
        self._track_record = TrackRecord()
        ways = directions(task.classes, scoring.directions)
        self.bar_sign = bar_sign(ways) if rules.bar_follows_screen else 1
        self._targets = TargetTask(scoring.targets, ways) if scoring.targets else None
        # Straight after a frame there is the most time to learn before the next one is due.
        self._learns_after_frames = rules.learns_after_frames and framed
        self._postponed: Iterator[Message] = iter(())
        self._detector, self._for_frames = None, self.epocher
        if scoring.self_paced or (scoring.free and model.rest_model):
            # Conditioning of its own, which no trial touches: so no marker can change an intent.
            self._for_frames = Epocher(task, self, model.usual_signal, None, model.fitted_under)
            self._detector = IntentDetector(model, scoring.false_per_minute)

    def opening(self) -> Iterator[Message]:
        yield from self.scorer.opening()

    def feed(self, samples: FloatArray, stamps: FloatArray) -> Iterator[Message]:
        return map(self._as_on_screen, super().feed(samples, stamps))

    def take(self, entry: Entry) -> Iterator[Message]:
        if entry.kind != "marker":
            yield from self._postponed
        if entry.kind == "teach":
            yield from teach(entry, self._for_frames, self.scorer, self._detector, self.n_cues)
        yield from map(self._as_on_screen, super().take(entry))

    def _as_on_screen(self, message: Message) -> Message:
        if isinstance(message, Score | Live) and message.bar:
            message.bar *= self.bar_sign
        return message

    @property
    def compared_models(self) -> list[Model]:
        return [scorer.model for _, _, scorer in self._compared]

    @property
    def is_waiting(self) -> bool:
        others = [self._targets, *(epocher for _, epocher, _ in self._compared)]
        return super().is_waiting or any(other and other.waiting for other in others)

    def _expect(self, trial: Trial) -> None:
        if self._targets:
            self._targets.waiting.append(trial)
        # With free timing, nobody knows when the imagery begins, so there is no window to score.
        if not (self._targets and self._targets.has_free_timing):
            super()._expect(trial)

    def _settle(self) -> list[Fault]:
        faults = super()._settle()
        return faults if self._for_frames is self.epocher else []

    def _process(self, cut: Epoched) -> Iterator[Message]:
        yield from self._postponed
        messages = self.scorer.process(cut)
        score = next(messages)
        if cut.trial.number not in self._scored_early:
            yield score
        self._scored_early.discard(cut.trial.number)
        self._postponed = messages
        if not self._learns_after_frames:
            yield from messages
        if isinstance(score, Score):
            yield from self._track_record.after(score)
        for _, epocher, _ in self._compared:
            epocher.expect(cut.trial)

    def _advance(self, giving_up: Problem | None = None) -> Iterator[Message]:
        yield from super()._advance(giving_up)
        if giving_up:
            yield from self._postponed
        if giving_up and self._targets:
            yield from self._targets.give_up(self.buffer.latest)
        self.scorer.keep(self.epocher.conditioner.usual_signal)
        for name, epocher, scorer in self._compared:
            for cut in epocher.finished(giving_up):
                for message in scorer.process(cut):
                    if isinstance(message, Score):
                        yield Compare(name=name, **msgspec.structs.asdict(message))
                epocher.conditioner.settle()
                scorer.keep(epocher.conditioner.usual_signal)

    def _room(self) -> int:
        if self._continuous is None:
            return super()._room()
        count = self.buffer.count
        return next_frame(count, self.epocher.sfreq, FRAMES_PER_SECOND) - count

    def _after_samples(self) -> Iterator[Message]:
        continuous, scoring, now = self._continuous, self._scoring, self.buffer.latest
        if continuous is None or not self._is_due(FRAMES_PER_SECOND):
            return
        trial, targets = continuous.current_trial(), self._targets
        if trial and scoring.early is not None and trial.number not in self._scored_early:
            for score in continuous.early(trial, scoring.early):
                self._scored_early.add(trial.number)
                yield score
        if self.paused and self._detector:
            self._detector.hold()
        if targets and (self.unseen or (self.paused and targets.has_free_timing)):
            yield from targets.give_up(now)
        trial = trial or (targets.current(now) if targets else None)
        if (scoring.needs_no_cues and not self.paused) or (scoring.live and trial):
            yield from self._frame(continuous, trial)
        yield from self._postponed

    def _frame(self, continuous: Continuous, trial: Trial | None) -> Iterator[Message]:
        detector, targets, now = self._detector, self._targets, self.buffer.latest
        warn = self._scoring.needs_no_cues and self._is_due(WARNINGS_PER_SECOND)
        window = trailing_window(self._for_frames, warn=warn)
        if detector and not self.paused and self._is_due(DECISIONS_PER_SECOND):
            found = list(detector.update(window, now))
            for message in found if self._scoring.self_paced else ():
                yield message
                if targets and isinstance(message, Intent):
                    yield from targets.on_intent(message)
        live = continuous.live(trial.number if trial else None, window)
        live.active = detector.active if detector else None
        outcomes = list(targets.on_frame(live, now)) if targets else []
        yield from (live, *outcomes, *self._for_frames.conditioner.faults())

    def _is_due(self, per_second: float) -> bool:
        return is_frame(self.buffer.count, self.epocher.sfreq, per_second)

    def _forget(self, trial: Trial) -> Iterator[Message]:
        yield from self.scorer.forget(trial)
        for _, _, scorer in self._compared:
            list(scorer.forget(trial))
