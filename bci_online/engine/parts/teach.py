"""Learns from a stretch of time in which an app says what the person meant."""

import numpy as np

from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Taught
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epocher, Trial
from bci_online.engine.intents.detector import IntentDetector
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.scoring import Lesson, Scorer


class Teaching(Part):
    """The decoder takes as many whole trials as fit, and the rest model each sliding window."""

    def __init__(
        self, engine: Engine, epocher: Epocher, scorer: Scorer, detector: IntentDetector | None
    ) -> None:
        self._engine, self._epocher = engine, epocher
        self._scorer, self._detector = scorer, detector
        self._last: Trial | None = None

    @property
    def can_take_back(self) -> bool:
        return self._last is not None

    def on_entry(self, entry: Entry) -> Messages:
        if entry.kind == "teach":
            yield from self._teach(entry)
        elif entry.kind == "reject" and entry.text == Taught.topic and self._last:
            self._last.rejected = True
            yield from self._scorer.revise(self._last)
            if self._detector:
                self._detector.unteach()
            self._last = None

    def _teach(self, entry: Entry) -> Messages:
        epocher, label, n_trials = self._epocher, entry.text, 0
        buffer, n_samples = epocher.buffer, epocher.n_samples
        stretch = Trial(self._engine.n_cues, entry.time, label)
        is_guarded = self._engine.rules.guards_every_entry
        stamps = buffer.stamps(buffer.oldest, buffer.count)
        inside = buffer.oldest + np.flatnonzero((stamps >= entry.time) & (stamps <= entry.end))
        if len(inside) and label in epocher.task.classes and self._scorer.adapt != "off":
            for stop in range(int(inside[-1]) + 1, inside[0] + n_samples - 1, -n_samples):
                window = epocher.unbroken(stop - n_samples, stop, as_trial=is_guarded)
                if window and window.teaches:
                    lesson = Lesson(stretch, label, epocher.at_length(window).epoch)
                    yield from self._scorer.learn(lesson)
                    n_trials += 1
        n_windows = self._detector.teach(label, entry.time, entry.end) if self._detector else 0
        self._last = stretch if n_trials or n_windows else None
        yield Taught(
            label=label, start=entry.time, end=entry.end, trials=n_trials, windows=n_windows
        )
