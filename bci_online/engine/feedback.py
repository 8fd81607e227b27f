"""A session's scoring options, and the list of parts that they make."""

from collections.abc import Sequence

import msgspec

from bci_online.core.errors import OptionError
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.marker_classes import Classes, directions
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.calibration_results import DEFAULT_FALSE_PER_MINUTE
from bci_online.core.wire.messages import Adapt
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epocher
from bci_online.engine.erd.options import ErdOptions
from bci_online.engine.model import Model, Task, require_rate
from bci_online.engine.parts.bar_direction import BarDirection
from bci_online.engine.parts.collect import collecting_engine
from bci_online.engine.parts.compare import ComparedDecoder, ComparedScores
from bci_online.engine.parts.control import Control
from bci_online.engine.parts.early import EarlyScores
from bci_online.engine.parts.false_control import FalseControl
from bci_online.engine.parts.intents import Intents
from bci_online.engine.parts.live import LiveFrames
from bci_online.engine.parts.reward import erd_engine
from bci_online.engine.parts.score import TrialScores
from bci_online.engine.parts.targets import Targets, TargetTask
from bci_online.engine.parts.teach import Teaching
from bci_online.engine.scoring import Scorer
from bci_online.engine.sliding_windows import SlidingWindows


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
    self_paced: bool = False
    false_per_minute: float = DEFAULT_FALSE_PER_MINUTE
    targets: Targets | None = None
    erd: ErdOptions | None = None

    @property
    def needs_no_cues(self) -> bool:
        return self.free or self.self_paced


def build_engine(
    info: SignalInfo,
    task: Task,
    scoring: Scoring,
    model: Model | None,
    compared: Sequence[ComparedDecoder] = (),
    rules: Rules = CURRENT_RULES,
) -> Engine:
    """Return a session's engine, the same when it runs, is verified and is resumed."""
    if scoring.erd:
        return erd_engine(info, task, scoring.erd, rules, live=True)
    if model is None:
        return collecting_engine(info, task, rules)
    return feedback_engine(info, model, scoring, compared, rules)


def feedback_engine(
    info: SignalInfo,
    model: Model,
    scoring: Scoring,
    compared: Sequence[ComparedDecoder] = (),
    rules: Rules = CURRENT_RULES,
) -> Engine:
    """Return an engine that scores with `model`, and changes it as it adapts."""
    models = [model, *(other.model for other in compared)]
    markers = scoring.classes or model.task.classes
    for own in models:
        require_same_classes(own.task.classes, markers)
        require_rate(info, own.task.sfreq, own.decoder.bands)
    task = msgspec.structs.replace(model.task, classes={n: markers[n] for n in model.task.classes})
    edges = [0, *(edge for own in models for edge in own.task.window)]
    engine = Engine(info, task, max(edges) - min(edges), rules, model)
    scorer = Scorer(model, scoring.adapt, scoring.threshold, rules)
    ways, targets, uncued = directions(task.classes, scoring.directions), scoring.targets, None
    intents = None
    if scoring.self_paced or (scoring.free and model.rest_model):
        intents = Intents(model, scoring.false_per_minute, rules, fires=scoring.self_paced)
        # Conditioning of its own, which no trial touches: so no marker can change an intent.
        uncued = Epocher(task, engine, model)
    has_live = scoring.live or scoring.needs_no_cues
    if has_live or scoring.early is not None:
        engine.windows = SlidingWindows(uncued or engine.epocher, warns=scoring.needs_no_cues)
    engine.cuts_trials = not (targets and targets.has_free_timing)
    comparisons = [ComparedScores(engine, other) for other in compared]
    scorers = [scorer, *(comparison.scorer for comparison in comparisons)]
    parts = [
        TrialScores(engine, scorer),
        scoring.early is not None and EarlyScores(engine, scorer, scoring.early),
        targets and TargetTask(engine, targets, ways),
        intents,
        intents and rules.gives_control and Control(intents.detector, ways),
        has_live
        and LiveFrames(scorer, between_trials=scoring.needs_no_cues, in_trials=scoring.live),
        *comparisons,
        rules.watches_class_artifacts and FalseControl(engine, scorers),
        Teaching(engine, uncued or engine.epocher, scorer, intents.detector if intents else None),
        rules.bar_follows_screen and BarDirection(ways),
    ]
    for part in parts:
        if part:
            engine.add(part)
    return engine


def require_same_classes(of_model: Classes, given: Classes) -> None:
    if sorted(given) != sorted(of_model):
        raise OptionError(
            f"the model's classes are {', '.join(of_model)}, not {', '.join(given)}; "
            "use the same class names, or calibrate for those."
        )
