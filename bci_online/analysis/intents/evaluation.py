"""`evaluate --self-paced`: replays recordings as a run would, and scores the intents."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec

from bci_online.analysis.intents.events import EventCounts, Imagery
from bci_online.core.signal.marker_classes import Classes, is_rest
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Fault, Intent, Score
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Model
from bci_online.engine.playback import play


class FiredIntent(msgspec.Struct):
    """`time` is in seconds from the first sample of `file`."""

    predicted: str
    confidence: float
    file: str
    time: float


@dataclass
class SelfPacedEvaluation:
    """The four measures are None where the recordings have no cues."""

    intents: list[FiredIntent] = field(default_factory=list, repr=False)
    hit_rate: float | None = None
    wrong_rate: float | None = None
    false_per_minute: float | None = None
    delay: float | None = None
    counts: EventCounts = field(default_factory=EventCounts, repr=False)
    faults: list[Fault] = field(default_factory=list, repr=False)


def evaluate_intents(
    recordings: Sequence[Recording],
    model: Model,
    *,
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE,
    classes: Classes | None = None,
    files: Sequence[str] | None = None,
) -> SelfPacedEvaluation:
    """Each recording is a run of its own; `files` names them in the result."""
    result, model, has_cues = SelfPacedEvaluation(), copy.deepcopy(model), False
    scoring = Scoring(
        adapt="off", classes=classes, self_paced=True, false_per_minute=false_per_minute
    )
    for recording, file in zip(recordings, files or [r.info.name for r in recordings], strict=True):
        engine = feedback_engine(recording.info, model, scoring)
        first, cues, intents = float(recording.times[0]), [], []
        for message in play(engine, recording):
            match message:
                case Intent(predicted=name, decided_time=time):
                    intents.append(Imagery(time, name))
                    result.intents.append(FiredIntent(name, message.confidence, file, time - first))
                case Score() if not is_rest(message.label or ""):
                    cues.append(Imagery(message.cue_time, message.label))
                case Fault():
                    result.faults.append(message)
        cues.sort(key=lambda cue: cue.time)
        intents.sort(key=lambda intent: intent.time)
        result.counts.add(cues, intents, (first, first + recording.duration), model.task.window[1])
        has_cues |= engine.n_cues > 0
    result.faults = list({fault.message: fault for fault in result.faults}.values())
    if has_cues:
        counts = result.counts
        result.hit_rate, result.wrong_rate = counts.hit_rate, counts.wrong_rate
        result.false_per_minute, result.delay = counts.false_per_minute, counts.delay
    return result
