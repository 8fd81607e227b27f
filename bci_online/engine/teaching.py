"""Learns from a stretch of time in which an app says what the person meant."""

from collections.abc import Iterator

import numpy as np

from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Message, Taught
from bci_online.engine.epoching import Epocher, Trial
from bci_online.engine.intents.detector import IntentDetector
from bci_online.engine.scoring import Scorer
from bci_online.engine.sliding_windows import window_between


def teach(
    entry: Entry, epocher: Epocher, scorer: Scorer, detector: IntentDetector | None, trial: int
) -> Iterator[Message]:
    """The decoder takes as many whole trials as fit, and the rest model each sliding window."""
    label, buffer, n_trials = entry.text, epocher.buffer, 0
    stamps = buffer.stamps(buffer.oldest, buffer.count)
    inside = buffer.oldest + np.flatnonzero((stamps >= entry.time) & (stamps <= entry.end))
    if len(inside) and label in epocher.task.classes and scorer.adapt != "off":
        for stop in range(
            int(inside[-1]) + 1, inside[0] + epocher.n_samples - 1, -epocher.n_samples
        ):
            window = window_between(epocher, stop - epocher.n_samples, stop)
            if window and not window.untrusted:
                epoch = epocher.at_length(window).epoch
                yield from scorer.teach(Trial(trial, entry.time, label), epoch)
                n_trials += 1
    n_windows = detector.teach(label, entry.time, entry.end) if detector else 0
    yield Taught(label=label, start=entry.time, end=entry.end, trials=n_trials, windows=n_windows)
