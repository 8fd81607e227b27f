"""Scores trials with one model, lets it learn afterwards, and can take the last one back."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.wire.messages import Adapt, Fault, Message, Score, Update, Weights
from bci_online.decoders.contract import Finish
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch, UsualSignal
from bci_online.engine.confidence import bar_of, confidence_of
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.model import Model
from bci_online.engine.partial_window import prefix_length
from bci_online.engine.window_placement import Problem


def score_of(
    trial: int, label: str | None, names: list[str], probabilities: FloatArray, decoder: str
) -> Score:
    return Score(
        trial=trial,
        label=label,
        predicted=names[int(probabilities.argmax())],
        probabilities=dict(zip(names, probabilities.tolist(), strict=True)),
        confidence=confidence_of(probabilities),
        bar=bar_of(probabilities),
        valid=True,
        reason=None,
        artifact=False,
        decoder=decoder,
    )


def _snapshot(value: Any) -> Any:
    """Copy the structs and lists, and share the arrays: `learn` never writes into one."""
    if isinstance(value, msgspec.Struct):
        fields = msgspec.structs.asdict(value)
        return type(value)(**{name: _snapshot(own) for name, own in fields.items()})
    return list(map(_snapshot, value)) if isinstance(value, list) else value


class Scorer:
    def __init__(
        self, model: Model, adapt: Adapt, threshold: float = 0.0, rules: Rules = CURRENT_RULES
    ) -> None:
        self.model, task = model, model.task
        self.asked = adapt
        self.adapt: Adapt = adapt if model.decoder.adapts else "off"
        self._threshold = threshold
        self._names = list(model.task.classes)
        self._before_learning: tuple[Trial, Any, Any] | None = None
        self._n_prefix = prefix_length(task.n_samples, task.sfreq, len(task.channels), rules)
        self._ahead: tuple[Trial | None, Finish | None] | None = None
        if self.adapt != "off":
            model.decoder.start_session()
        # A rehearsal, so that the first score does not wait for the decoder's tables.
        self.look_ahead(None, np.zeros((len(model.task.channels), self._n_prefix)))

    def opening(self) -> Iterator[Message]:
        if self.adapt != self.asked:
            name = self.model.decoder.name
            yield Fault(code="static", message=f"{name} has no adaptation and runs static.")
        yield from self._weights(0)

    def probabilities(self, checked: CheckedEpoch, factor: float) -> FloatArray | None:
        """For part of a trial, whose temperature differs by `factor`."""
        prediction = self._predict(checked.epoch)
        if isinstance(prediction, Problem):
            return None
        return self._calibrated(prediction[1], checked, factor)

    def teach(self, trial: Trial, epoch: FloatArray) -> Iterator[Message]:
        if not isinstance(prediction := self._predict(epoch), Problem):
            yield from self._learn(trial, trial.label, epoch, *prediction)

    def keep(self, usual_signal: UsualSignal | None) -> None:
        """A model that began without knowing this head ends with what the session learnt of it."""
        self.model.usual_signal = usual_signal or self.model.usual_signal

    def look_ahead(self, trial: Trial | None, prefix: FloatArray) -> None:
        with suppress(Exception):  # It is tried again with the whole window, and reported then.
            self._ahead = (trial, self.model.decoder.early_start(prefix))

    def process(self, cut: Epoched) -> Iterator[Message]:
        """Yield the score, and only then learn: the label is not touched before."""
        trial, checked = cut.trial, cut.outcome
        if isinstance(checked, Problem):
            yield self.invalid(trial, checked, cut.end_time)
            return
        prediction = self._predict(checked.epoch, None if checked.was_repaired else trial)
        if isinstance(prediction, Problem):
            yield self.invalid(trial, prediction, cut.end_time)
            return
        prepared, raw = prediction
        score = self.score(trial, self._calibrated(raw, checked), cut.end_time, checked)
        may_teach = score.trusted and not score.artifact
        yield score
        if self.adapt != "off" and may_teach and not trial.rejected:
            known = trial.label if self.adapt == "supervised" else None
            yield from self._learn(trial, known, checked.epoch, prepared, raw)

    def score(
        self,
        trial: Trial,
        probabilities: FloatArray,
        time: float,
        checked: CheckedEpoch | None = None,
    ) -> Score:
        decoder = self.model.decoder.name
        score = score_of(trial.number, trial.label, self._names, probabilities, decoder)
        score.unsure = score.confidence < self._threshold
        score.cue_time, score.decided_time = trial.time, time
        if checked:
            score.artifact = checked.artifact or trial.marked_bad
            score.repaired = [self.model.task.channels[row] for row in sorted(checked.bad)]
            score.trusted, score.reason = checked.untrusted is None, checked.untrusted
        return score

    def invalid(self, trial: Trial, problem: Problem, time: float) -> Score:
        score = self.score(trial, np.full(len(self._names), 1 / len(self._names)), time)
        score.predicted, score.valid, score.reason = None, False, problem.reason
        return score

    def forget(self, trial: Trial) -> Iterator[Message]:
        """Undo what was learnt from `trial`, if it was the last to be learnt from."""
        if self._before_learning and self._before_learning[0] is trial:
            _, self.model.decoder.fitted, self.model.temperature = self._before_learning
            self._before_learning = self._ahead = None
            yield from self._weights(trial.number)

    def _calibrated(
        self, raw: FloatArray, checked: CheckedEpoch, factor: float = 1.0
    ) -> FloatArray:
        probabilities = self.model.temperature.apply(raw, factor)
        return checked.trust * probabilities + (1 - checked.trust) / len(raw)

    def _predict(
        self, epoch: FloatArray, trial: Trial | None = None
    ) -> tuple[Any, FloatArray] | Problem:
        """Also return the prepared epoch, if it was needed. A failure costs only this trial."""
        decoder = self.model.decoder
        try:
            if trial and (finish := self._finish_for(trial, epoch)):
                prepared, raw = None, finish(epoch[:, self._n_prefix :])
            else:
                prepared = decoder.prepare(epoch)
                raw = decoder.predict(prepared)
        except Exception as error:
            return Problem("decoder", f"the decoder failed with {error!r}")
        if not math.isfinite(sum(raw.tolist())):
            return Problem("decoder", "the decoder gave no finite probabilities")
        return prepared, raw

    def _finish_for(self, trial: Trial, epoch: FloatArray) -> Finish | None:
        """A window that came all at once takes the same steps, so that it rounds the same way."""
        if self._ahead and self._ahead[0] is trial:
            return self._ahead[1]
        return self.model.decoder.early_start(epoch[:, : self._n_prefix])

    def _learn(
        self, trial: Trial, known: str | None, epoch: FloatArray, prepared: Any, raw: FloatArray
    ) -> Iterator[Message]:
        model, decoder = self.model, self.model.decoder
        self._before_learning = (trial, _snapshot(decoder.fitted), model.temperature)
        self._ahead = None
        label = int(raw.argmax()) if known is None else self._names.index(known)
        try:
            prepared = decoder.prepare(epoch) if prepared is None else prepared
            change = decoder.learn(prepared, label, supervised=known is not None)
        except Exception as error:
            yield from self.forget(trial)
            yield Fault(code="decoder", message=f"Trial {trial.number} was not learnt: {error!r}.")
            return
        if change:
            yield Update(
                trial=trial.number,
                ddw=change.ddw,
                previous_bands=change.previous_bands,
                bands=change.bands,
                realised_bands=decoder.realised_bands,
            )
        if known is not None:
            model.temperature = model.temperature.after(raw, label)
        yield from self._weights(trial.number)

    def _weights(self, trial: int) -> Iterator[Weights]:
        if curve := self.model.decoder.weight_curve():
            yield Weights(
                trial=trial,
                frequencies=curve.frequencies.tolist(),
                weights=curve.weights.round(5).tolist(),
                bands=self.model.decoder.bands,
                ddw=curve.ddw,
                threshold=curve.threshold,
            )
