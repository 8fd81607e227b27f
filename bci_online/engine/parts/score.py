"""Scores each trial, and then lets the decoder learn from it."""

from bci_online.core.arrays import FloatArray
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.scoring import Lesson, Scorer
from bci_online.engine.track_record import TrackRecord
from bci_online.engine.window_placement import Problem


class TrialScores(Part):
    def __init__(self, engine: Engine, scorer: Scorer) -> None:
        self.scorer, self._conditioner = scorer, engine.epocher.conditioner
        # Straight after a frame there is the most time to learn before the next one is due.
        self._learns_when_idle = engine.rules.learns_after_frames and engine.windows is not None
        self._unlearnt: Lesson | None = None
        self._track_record = TrackRecord()

    def on_open(self) -> Messages:
        return self.scorer.opening()

    def on_prefix(self, trial: Trial, prefix: FloatArray) -> None:
        self.scorer.look_ahead(trial, prefix)

    def on_epoch(self, epoched: Epoched) -> Messages:
        score, self._unlearnt = self.scorer.decide(epoched)
        if not epoched.trial.scored_early:
            yield score
        if not self._learns_when_idle:
            yield from self.on_idle()
        yield from self._track_record.after(score)

    def on_idle(self) -> Messages:
        lesson, self._unlearnt = self._unlearnt, None
        return self.scorer.learn(lesson) if lesson else ()

    def on_advance(self, giving_up: Problem | None) -> Messages:
        self.scorer.keep(self._conditioner.usual_signal)
        return ()

    def on_reject(self, trial: Trial) -> Messages:
        return self.scorer.revise(trial)

    def can_revise(self, trial: Trial) -> bool:
        return trial.number > self.scorer.settled
