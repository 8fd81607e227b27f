"""Keeps each trial's epoch, for a calibration."""

from collections.abc import Mapping
from dataclasses import dataclass

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.messages import Collected, Fault
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.model import Model, Task, require_rate
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.window_placement import Problem, first_sample, place

REST_WINDOW = (-2.0, -0.5)


@dataclass(frozen=True)
class Example:
    """A valid trial, and the rest before its cue if there was any."""

    trial: Trial
    epoch: FloatArray
    rest: FloatArray | None
    bad: Mapping[int, Cause]
    """The channels that were bad in it, going by their neighbours."""
    eog: FloatArray | None


@dataclass(frozen=True)
class Collection:
    """One recording's trials so far, apart from the engine that may go on."""

    task: Task
    examples: list[Example]
    problems: list[Problem]
    n_cues: int
    switched_off: frozenset[str]
    oddities: list[Fault]
    """What is odd about the cues."""


def collecting_engine(
    info: SignalInfo, task: Task, rules: Rules = CURRENT_RULES, model: Model | None = None
) -> Engine:
    """With a `model`, the trials are conditioned as for it."""
    require_rate(info, task.sfreq, ())
    span = max(task.window[1], 0) - min(task.window[0], REST_WINDOW[0])
    engine = Engine(info, task, span, rules, model)
    engine.add(Collector(engine))
    return engine


class Collector(Part):
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self.examples: list[Example] = []
        self._problems: list[Problem] = []
        self._last_end = -float("inf")

    def so_far(self) -> Collection:
        engine = self._engine
        off, oddities = frozenset(engine.switched_off), engine.cues.oddities()
        return Collection(
            engine.task, [*self.examples], [*self._problems], engine.n_cues, off, oddities
        )

    def on_epoch(self, epoched: Epoched) -> Messages:
        trial, outcome = epoched.trial, epoched.outcome
        if isinstance(outcome, Problem):
            self._problems.append(outcome)
        else:
            rest = self._rest_before(trial)
            self.examples.append(Example(trial, outcome.epoch, rest, outcome.bad, outcome.eog))
        self._last_end = epoched.end_time
        yield Collected(
            trial=trial.number,
            label=trial.label,
            valid=not isinstance(outcome, Problem),
            reason=outcome.reason if isinstance(outcome, Problem) else None,
            artifact=not isinstance(outcome, Problem) and (outcome.artifact or trial.marked_bad),
            cue_time=trial.time,
        )

    def _rest_before(self, trial: Trial) -> FloatArray | None:
        epocher, buffer = self._engine.epocher, self._engine.buffer
        sfreq, begins = epocher.sfreq, trial.time + REST_WINDOW[0]
        n_samples = round((REST_WINDOW[1] - REST_WINDOW[0]) * sfreq)
        consulted = first_sample(buffer, sfreq, begins, n_samples)
        start = place(buffer, sfreq, consulted, n_samples) if begins > self._last_end else None
        if not isinstance(start, int):
            return None
        rest = epocher.stretch(start, start + n_samples)
        return None if isinstance(rest, Problem) else rest.epoch
