"""Scores a trial before its window is over, as soon as the decoder is confident enough."""

from bci_online.core.wire.messages import Fault
from bci_online.engine.confidence import confidence_of
from bci_online.engine.engine import Engine
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.scoring import Scorer
from bci_online.engine.sliding_windows import Frame
from bci_online.engine.window_placement import first_sample

EARLIEST_SECONDS = 1.5


class EarlyScores(Part):
    """A window that is not sound so far is left to its end, where its trial gets the reason."""

    def __init__(self, engine: Engine, scorer: Scorer, needed: float) -> None:
        self._epocher, self._scorer, self._needed = engine.epocher, scorer, needed
        self._is_guarded = engine.rules.guards_every_entry

    def on_open(self) -> Messages:
        if (decoder := self._scorer.model.decoder).fixed_length:
            message = f"{decoder.name} takes whole windows only, so no score will be early."
            yield Fault(code="decoder", message=message)

    def on_frame(self, frame: Frame) -> Messages:
        epocher, scorer, trial = self._epocher, self._scorer, frame.trial
        if trial is None or trial.scored_early or scorer.model.decoder.fixed_length:
            return
        if frame.time - (start := epocher.window_start(trial)) < EARLIEST_SECONDS:
            return
        if not (found := first_sample(epocher.buffer, epocher.sfreq, start, round(epocher.sfreq))):
            return
        window = epocher.unbroken(found.start, epocher.buffer.count, as_trial=self._is_guarded)
        probabilities = scorer.probabilities(window, scorer.model.temperature.early_factor)
        if probabilities is None:
            probabilities, window = scorer.undecided, None
        score = scorer.score(trial, probabilities, frame.time, window)
        if self._is_guarded and not (
            window and score.valid and score.trusted and not window.artifact
        ):
            return
        if confidence_of(probabilities) >= self._needed:
            score.early = trial.scored_early = True
            yield score
