"""The engine of a calibration: it keeps each trial's epoch."""

from collections.abc import Iterator
from dataclasses import dataclass

from bci_online.engine.engine import Engine
from bci_online.engine.model import Task
from bci_online.engine.placement import Problem, first_sample, place
from bci_online.engine.trials import Cut, Cutter, Trial
from bci_online.ground.arrays import FloatArray
from bci_online.ground.messages import Collected, Message
from bci_online.ground.recording import SignalInfo
from bci_online.ground.rules import CURRENT_RULES

REST_WINDOW = (-2.0, -0.5)


@dataclass(frozen=True)
class Example:
    """A valid trial, and the rest before its cue if there was any."""

    trial: Trial
    epoch: FloatArray
    rest: FloatArray | None


class CollectingEngine(Engine):
    def __init__(self, info: SignalInfo, task: Task, rules: int = CURRENT_RULES) -> None:
        span = max(task.window[1], 0) - min(task.window[0], REST_WINDOW[0])
        super().__init__(info, task, span, rules)
        self.cutter = Cutter(task, info, self.buffer)
        self.examples: list[Example] = []
        self.problems: list[Problem] = []
        self._last_end = -float("inf")

    def _process(self, cut: Cut) -> Iterator[Message]:
        trial, outcome = cut.trial, cut.outcome
        if isinstance(outcome, Problem):
            self.problems.append(outcome)
        else:
            self.examples.append(Example(trial, outcome.epoch, self._rest_before(trial)))
        self._last_end = cut.end_time
        yield Collected(
            trial=trial.number,
            label=trial.label,
            valid=not isinstance(outcome, Problem),
            reason=outcome.reason if isinstance(outcome, Problem) else None,
            artifact=not isinstance(outcome, Problem) and (outcome.artifact or trial.marked_bad),
            cue_time=trial.time,
        )

    def _rest_before(self, trial: Trial) -> FloatArray | None:
        sfreq, begins = self.task.sfreq, trial.time + REST_WINDOW[0]
        n_samples = round((REST_WINDOW[1] - REST_WINDOW[0]) * sfreq)
        consulted = first_sample(self.buffer, sfreq, begins, n_samples)
        start = place(self.buffer, sfreq, consulted, n_samples) if begins > self._last_end else None
        if not isinstance(start, int):
            return None
        rest = self.cutter.screen.clean(
            self.buffer.read(self.cutter.rows, start, start + n_samples)
        )
        return None if isinstance(rest, Problem) else rest
