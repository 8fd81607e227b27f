"""Whole trials, from before the cue to after the window, as far as the recordings have them."""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from bci_online.analysis.calibration.training_trials import require_cues
from bci_online.core.arrays import FloatArray
from bci_online.core.limits import MAX_WINDOW_SECONDS
from bci_online.core.signal.recording import Recording
from bci_online.engine.model import Model, Task, Window
from bci_online.engine.parts.collect import Collection, Collector, Example, collecting_engine
from bci_online.engine.playback import play

SECONDS_AFTER_WINDOW = 2.0
SHARE_OF_TRIALS_NEEDED = 0.75


@dataclass(frozen=True)
class Sweeps:
    """`epochs` begin `start` seconds after the cue; `indices` say which trials they are."""

    start: float
    epochs: list[FloatArray]
    indices: list[int]


def cut_trials(recording: Recording, task: Task, model: Model | None = None) -> Collection:
    """Cut a recording's trials; with a `model`, conditioned as for it."""
    engine = collecting_engine(recording.info, task, model=model)
    for _ in play(engine, recording):
        pass
    require_cues(recording, task, engine.n_cues)
    return engine.part(Collector).so_far()


def widen(
    recordings: Sequence[Recording],
    chosen: Sequence[Sequence[Example]],
    task: Task,
    before: float,
    model: Model | None = None,
) -> Sweeps:
    """Cut each recording's chosen trials again, over the widest span that most of them have.

    It begins at most `before` seconds ahead of the cue, and stays clear of the neighbouring trials.
    """
    n_trials = sum(map(len, chosen))
    for span in _spans(chosen, task.window, before):
        wide = msgspec.structs.replace(task, window=span)
        found: list[FloatArray | None] = []
        for recording, examples in zip(recordings, chosen, strict=True):
            again = cut_trials(recording, wide, model).examples
            by_number = {example.trial.number: example.epoch for example in again}
            found += [by_number.get(example.trial.number) for example in examples]
        kept = {index: epoch for index, epoch in enumerate(found) if epoch is not None}
        if len(kept) >= SHARE_OF_TRIALS_NEEDED * n_trials:
            break
    return Sweeps(wide.offset, list(kept.values()), list(kept))


def _spans(chosen: Sequence[Sequence[Example]], window: Window, before: float) -> list[Window]:
    """Return the spans to try, ending with the window itself."""
    first, last = window
    gaps = np.concatenate([np.diff([example.trial.time for example in own]) for own in chosen])
    interval = float(np.quantile(gaps, 0.1).round(3)) if len(gaps) else np.inf
    early = min(first, max(-before, min(last - interval, 0.0)))
    late = max(last, min(last + SECONDS_AFTER_WINDOW, interval, MAX_WINDOW_SECONDS))
    spans = [(start, end) for start in (early, min(first, 0.0), first) for end in (late, last)]
    return list(dict.fromkeys(spans))
