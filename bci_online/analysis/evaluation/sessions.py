"""Scores recordings with a model, exactly as a live run would."""

import copy
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from bci_online.analysis.calibration.training_trials import require_cues
from bci_online.analysis.evaluation import metrics
from bci_online.core.arrays import IntArray
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.counting import rejected_trials
from bci_online.core.wire.messages import Fault, Reject, Score, Taught, Update
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Model
from bci_online.engine.playback import play
from bci_online.engine.stopwatch import timed


@dataclass
class Evaluation:
    """`accuracy` and `kappa` are None if no trial counts, as when every class is hidden."""

    model: Model = field(repr=False)
    """The model as it ended."""
    trials: list[Score] = field(default_factory=list, repr=False)
    updates: list[Update] = field(default_factory=list, repr=False)
    counted: list[Score] = field(default_factory=list, repr=False)
    """The trials that are valid, labelled and not rejected."""
    faults: list[Fault] = field(default_factory=list, repr=False)
    """The distinct warnings, with their codes."""
    warnings: list[str] = field(default_factory=list)
    """The messages of `faults`."""

    @property
    def confusion(self) -> IntArray:
        return metrics.confusion_of(self.counted, list(self.model.task.classes))

    @property
    def accuracy(self) -> float | None:
        return metrics.accuracy(self.confusion)

    @property
    def trusted_accuracy(self) -> float | None:
        """The accuracy of the counted trials whose signal was trusted; None without any."""
        trusted = [score for score in self.counted if score.trusted]
        return metrics.accuracy(metrics.confusion_of(trusted, list(self.model.task.classes)))

    @property
    def kappa(self) -> float | None:
        return metrics.kappa(self.confusion)


def evaluate(recordings: Sequence[Recording], model: Model, **scoring: Any) -> Evaluation:
    """`score_sessions`, with the fields of `Scoring` as keywords."""
    return score_sessions(recordings, model, Scoring(**scoring))


def score_sessions(recordings: Sequence[Recording], model: Model, scoring: Scoring) -> Evaluation:
    """Take the recordings as consecutive sessions of a copy of the model."""
    result = Evaluation(copy.deepcopy(model))
    for recording in recordings:
        _add_session(result, recording, scoring)
    result.faults = list({fault.message: fault for fault in result.faults}.values())
    result.warnings = [fault.message for fault in result.faults]
    return result


def _add_session(result: Evaluation, recording: Recording, scoring: Scoring) -> None:
    engine = feedback_engine(recording.info, result.model, scoring)
    scores, rejects, sent = [], [], Counter[str]()
    for message in timed(play(engine, recording), time.perf_counter):
        sent[message.topic] += 1
        message.seq, message.session = sent[message.topic], recording.info.name
        match message:
            case Score():
                message.t = message.decided_time
                scores.append(message)
            case Update():
                message.t = scores[-1].t if scores else engine.buffer.latest
                result.updates.append(message)
            case Reject():
                rejects.append(message)
            case Fault():
                result.faults.append(message)
    if not sent[Taught.topic]:
        require_cues(recording, engine.task, engine.n_cues)
    result.trials += scores
    result.counted += metrics.counted(scores, rejected_trials(rejects))
