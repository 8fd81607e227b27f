"""The engine of a calibration: it keeps each trial's epoch."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.messages import Collected, Message
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.engine import Engine
from bci_online.engine.epoching import Epoched, Epocher, Trial
from bci_online.engine.model import Task, require_rate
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


class CollectingEngine(Engine):
    def __init__(self, info: SignalInfo, task: Task, rules: Rules = CURRENT_RULES) -> None:
        span = max(task.window[1], 0) - min(task.window[0], REST_WINDOW[0])
        require_rate(info, task.sfreq, ())
        super().__init__(info, task, span, rules)
        self.epocher = Epocher(task, self)
        self.examples: list[Example] = []
        self.problems: list[Problem] = []
        self._last_end = -float("inf")

    def _process(self, cut: Epoched) -> Iterator[Message]:
        trial, outcome = cut.trial, cut.outcome
        if isinstance(outcome, Problem):
            self.problems.append(outcome)
        else:
            rest = self._rest_before(trial)
            self.examples.append(Example(trial, outcome.epoch, rest, outcome.bad, outcome.eog))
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
        sfreq, begins = self.epocher.sfreq, trial.time + REST_WINDOW[0]
        n_samples = round((REST_WINDOW[1] - REST_WINDOW[0]) * sfreq)
        consulted = first_sample(self.buffer, sfreq, begins, n_samples)
        start = place(self.buffer, sfreq, consulted, n_samples) if begins > self._last_end else None
        if not isinstance(start, int):
            return None
        rest = self.epocher.stretch(start, start + n_samples)
        return None if isinstance(rest, Problem) else rest.epoch
