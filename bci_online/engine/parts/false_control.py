"""Warns of control that is not the brain's, and keeps the decoders from learning it."""

from collections import deque
from collections.abc import Sequence

from bci_online.core.limits import MAX_TRIALS
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Fault, Message, Score
from bci_online.engine.class_artifacts import (
    EYE_BAND,
    SPANS,
    ArtifactWatch,
    ClassArtifact,
    band_levels,
)
from bci_online.engine.cue_patterns import blocked_order
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.scoring import Scorer
from bci_online.engine.window_placement import Problem

NOT_BRAIN = "not-brain"


class FalseControl(Part):
    """Without supervision, true labels may raise the warning but have no say in what is learnt."""

    def __init__(self, engine: Engine, scorers: Sequence[Scorer]) -> None:
        """The first of `scorers` is the session's own."""
        self._epocher, self._channels, self._scorers = engine.epocher, engine.task.channels, scorers
        self._adapt, self._waits_for_frame = scorers[0].adapt, engine.windows is not None
        self._by_label = ArtifactWatch()
        self._by_decision = ArtifactWatch() if self._adapt == "unsupervised" else None
        self._decisions: dict[int, str | None] = {}
        self._unexamined: Epoched | None = None
        self._recent: deque[Trial] = deque(maxlen=max(SPANS))
        self._labels: deque[str] = deque(maxlen=MAX_TRIALS)
        self._is_withholding = self._is_named = False

    def on_cue(self, trial: Trial) -> None:
        trial.withheld = self._is_withholding

    def on_message(self, message: Message) -> Messages:
        if type(message) is Score:
            self._decisions[message.trial] = message.predicted
        return ()

    def on_epoch(self, epoched: Epoched) -> Messages:
        self._unexamined = epoched
        return () if self._waits_for_frame else self.on_idle()

    def on_idle(self) -> Messages:
        epoched, self._unexamined = self._unexamined, None
        if epoched is None:
            return
        trial, decision = epoched.trial, self._decisions.pop(epoched.trial.number, None)
        if isinstance(epoched.outcome, Problem):
            return
        levels = band_levels(epoched.outcome.epoch, self._epocher.task.sfreq)
        self._recent.append(trial)
        if trial.label:
            self._labels.append(trial.label)
            self._by_label.add(levels, trial.label)
        if self._by_decision and decision:
            self._by_decision.add(levels, decision)
        learnt = (self._by_decision or self._by_label).found
        if (found := learnt or self._by_label.found) and not self._is_named:
            yield self._warning(found, stops_learning=bool(learnt) and self._adapt != "off")
        self._is_named = found is not None
        if bool(learnt) != self._is_withholding:
            yield from self._withhold(learnt)

    def on_entry(self, entry: Entry) -> Messages:
        fault = blocked_order(list(self._labels)) if entry.kind == "end" else None
        return [fault] if fault else []

    def _withhold(self, found: ClassArtifact | None) -> Messages:
        """Also undo what the trials in which it was found have taught."""
        self._is_withholding = found is not None
        for trial in self._epocher.waiting:
            trial.withheld = self._is_withholding
        said: list[Message] = []
        for trial in list(reversed(self._recent))[: found.n_trials if found else 0]:
            trial.withheld = True
            own, *_ = [scorer.revise(trial) for scorer in self._scorers]
            said = own or said
        return said

    def _warning(self, found: ClassArtifact, *, stops_learning: bool) -> Fault:
        column, (low, high) = found.place[1], found.band
        where = (
            f"at {self._channels[column]}" if column < len(self._channels) else "on most channels"
        )
        source, advice = (
            "muscles or a stimulator make",
            "to relax, and keep pulses out of the window",
        )
        if found.band == EYE_BAND:
            source, advice = (
                "blinks or movement make",
                "to keep still, with their eyes on the cross",
            )
        learning = "Nothing is learnt while this lasts. " * stops_learning
        return Fault(
            code=NOT_BRAIN,
            message=f"The trials of {found.label} have far more activity at {low:g}-{high:g} Hz "
            f"{where}, as {source}; that is not brain control. {learning}Ask the participant "
            f"{advice}.",
        )
