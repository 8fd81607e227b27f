"""The engine of a feedback run or an evaluation: it scores each trial."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import msgspec

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.marker_classes import Classes, bar_sign, directions
from bci_online.core.messages import Adapt, Compare, Live, Message, Score
from bci_online.core.recording import Entry, SignalInfo
from bci_online.core.rules_version import CURRENT_RULES, FIRST_RULES
from bci_online.engine.continuous import Continuous
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Cut, Cutter, Trial
from bci_online.engine.model import Model, require_rate
from bci_online.engine.scoring import Scorer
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
        rules: int = CURRENT_RULES,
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
        self.scorer = Scorer(model, scoring.adapt, scoring.threshold)
        self.cutter = Cutter(task, self, model.baseline, self.scorer.look_ahead)
        self._scoring = scoring
        self._compared = [
            (name, Cutter(own.task, self, own.baseline), Scorer(own, adapt))
            for name, own, adapt in compared
        ]
        framed = scoring.live or scoring.free or scoring.early is not None
        self._continuous = Continuous(self.cutter, self.scorer) if framed else None
        self._scored_early: set[int] = set()
        self._track_record = TrackRecord()
        ways = directions(task.classes, scoring.directions)
        self.bar_sign = bar_sign(ways) if rules > FIRST_RULES else 1

    def opening(self) -> Iterator[Message]:
        yield from self.scorer.opening()

    def feed(self, samples: FloatArray, stamps: FloatArray) -> Iterator[Message]:
        return map(self._as_on_screen, super().feed(samples, stamps))

    def take(self, entry: Entry) -> Iterator[Message]:
        return map(self._as_on_screen, super().take(entry))

    def _as_on_screen(self, message: Message) -> Message:
        if isinstance(message, Score | Live) and message.bar:
            message.bar *= self.bar_sign
        return message

    @property
    def compared_models(self) -> list[Model]:
        return [scorer.model for _, _, scorer in self._compared]

    @property
    def is_waiting(self) -> bool:
        return super().is_waiting or any(cutter.waiting for _, cutter, _ in self._compared)

    def _process(self, cut: Cut) -> Iterator[Message]:
        messages = self.scorer.process(cut)
        score = next(messages)
        if cut.trial.number not in self._scored_early:
            yield score
        self._scored_early.discard(cut.trial.number)
        yield from messages
        if isinstance(score, Score):
            yield from self._track_record.after(score)
        for _, cutter, _ in self._compared:
            cutter.expect(cut.trial)

    def _advance(self, giving_up: Problem | None = None) -> Iterator[Message]:
        yield from super()._advance(giving_up)
        self.scorer.keep(self.cutter.screen.baseline)
        for name, cutter, scorer in self._compared:
            for cut in cutter.finished(giving_up):
                for message in scorer.process(cut):
                    if isinstance(message, Score):
                        yield Compare(name=name, **msgspec.structs.asdict(message))
                cutter.screen.settle()
                scorer.keep(cutter.screen.baseline)

    def _room(self) -> int:
        if self._continuous is None:
            return super()._room()
        return self._continuous.next_frame(self.buffer.count) - self.buffer.count

    def _after_samples(self) -> Iterator[Message]:
        continuous, scoring, count = self._continuous, self._scoring, self.buffer.count
        if continuous is None or continuous.next_frame(count - 1) != count:
            return
        trial = continuous.current_trial()
        if trial and scoring.early is not None and trial.number not in self._scored_early:
            for score in continuous.early(trial, scoring.early):
                self._scored_early.add(trial.number)
                yield score
        if (scoring.free and not self.paused) or (scoring.live and trial):
            yield continuous.live(trial, warn=scoring.free)
            yield from self.cutter.screen.faults()

    def _forget(self, trial: Trial) -> Iterator[Message]:
        yield from self.scorer.forget(trial)
        for _, _, scorer in self._compared:
            list(scorer.forget(trial))
