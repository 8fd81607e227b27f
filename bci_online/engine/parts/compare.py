"""Scores the same trials with a further model, which has its own window and conditioning."""

from typing import NamedTuple

import msgspec

from bci_online.core.wire.messages import Adapt, Compare, Fault
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Epocher, Trial
from bci_online.engine.model import Model
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.scoring import Scorer
from bci_online.engine.window_placement import Problem


class ComparedDecoder(NamedTuple):
    name: str
    model: Model
    adapt: Adapt


class ComparedScores(Part):
    """It takes a trial up only after the main score, which it so never delays."""

    def __init__(self, engine: Engine, other: ComparedDecoder) -> None:
        self._name, self._epocher = other.name, Epocher(other.model.task, engine, other.model)
        self.scorer = Scorer(other.model, other.adapt, rules=engine.rules)

    def on_epoch(self, epoched: Epoched) -> Messages:
        self._epocher.expect(epoched.trial)
        return ()

    def on_advance(self, giving_up: Problem | None) -> Messages:
        for epoched in self._epocher.finished(giving_up):
            score, lesson = self.scorer.decide(epoched)
            yield Compare(name=self._name, **msgspec.structs.asdict(score))
            if lesson:
                yield from (own for own in self.scorer.learn(lesson) if isinstance(own, Fault))
            self._epocher.conditioner.settle()
            self.scorer.keep(self._epocher.conditioner.usual_signal)

    def on_reject(self, trial: Trial) -> Messages:
        self.scorer.revise(trial)
        return ()

    def can_revise(self, trial: Trial) -> bool:
        return trial.number > self.scorer.settled

    @property
    def is_waiting(self) -> bool:
        return bool(self._epocher.waiting)
