"""Scores trials with one model, lets it learn afterwards, and can take that back."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.rules import CURRENT_RULES, Rules
from bci_online.core.wire.messages import Adapt, Band, Fault, Message, Score, Update, Weights
from bci_online.decoders.contract import Finish
from bci_online.decoders.foreign.calls import DecoderFault
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch, UsualSignal
from bci_online.engine.confidence import TemperatureScaling, bar_of, confidence_of
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.model import Model
from bci_online.engine.partial_window import prefix_length
from bci_online.engine.window_placement import Problem

KEPT_LESSONS = 32
KEPT_LESSON_VALUES = 8_000_000
NO_CONFIDENCE = 1e-12
NOTHING_TO_GO_BY = "the decoder has nothing to go by yet"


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


class Lesson(NamedTuple):
    """A window to learn from. `label` is None where the decoder's own prediction stands in."""

    trial: Trial
    label: str | None
    epoch: FloatArray
    prediction: tuple[Any, FloatArray] | None = None
    announced: tuple[list[Band], ...] = ()
    """The bands of each update that it has led to, so that none is sent twice."""


class _Learnt(NamedTuple):
    lesson: Lesson
    fitted_before: Any
    temperature_before: TemperatureScaling


class Scorer:
    def __init__(
        self, model: Model, adapt: Adapt, threshold: float = 0.0, rules: Rules = CURRENT_RULES
    ) -> None:
        self.model, task = model, model.task
        self.asked = adapt
        self.adapt: Adapt = adapt if model.decoder.adapts else "off"
        self.classes = list(task.classes)
        self.undecided = np.full(len(self.classes), 1 / len(self.classes))
        self._threshold, self._rules = threshold, rules
        n_kept = KEPT_LESSON_VALUES // (len(task.channels) * task.n_samples)
        n_kept = min(max(n_kept, 2), KEPT_LESSONS) if rules.guards_every_entry else 1
        self._learnt: deque[_Learnt] = deque(maxlen=n_kept)
        self.settled = 0
        """What was learnt up to this trial can no longer be undone."""
        self._n_prefix = prefix_length(task.n_samples, task.sfreq, len(task.channels), rules)
        self._ahead: tuple[Trial | None, Finish | None] | None = None
        if self.adapt != "off":
            model.decoder.start_session()
        # A rehearsal, so that the first score does not wait for the decoder's tables.
        self.look_ahead(None, np.zeros((len(task.channels), self._n_prefix)))

    def opening(self) -> Iterator[Message]:
        if self.adapt != self.asked:
            name = self.model.decoder.name
            yield Fault(code="static", message=f"{name} has no adaptation and runs static.")
        yield from self._weights(0)

    def probabilities(self, checked: CheckedEpoch | None, factor: float) -> FloatArray | None:
        """For part of a trial, whose temperature differs by `factor`."""
        if checked is None or isinstance(
            prediction := self._predict(checked.epoch, is_frame=True), Problem
        ):
            return None
        return self._calibrated(prediction[1], checked, factor)

    def keep(self, usual_signal: UsualSignal | None) -> None:
        """A model that began without knowing this head ends with what the session learnt of it."""
        self.model.usual_signal = usual_signal or self.model.usual_signal

    def look_ahead(self, trial: Trial | None, prefix: FloatArray) -> None:
        with suppress(Exception):  # It is tried again with the whole window, and reported then.
            self._ahead = (trial, self.model.decoder.early_start(prefix))

    def decide(self, epoched: Epoched) -> tuple[Score, Lesson | None]:
        """Return the score, and what may be learnt once that is out."""
        trial, checked, time = epoched.trial, epoched.outcome, epoched.end_time
        if isinstance(checked, Problem):
            return self._invalid(trial, checked.reason, time), None
        prediction = self._predict(checked.epoch, None if checked.was_repaired else trial)
        if isinstance(prediction, Problem):
            return self._invalid(trial, prediction.reason, time), None
        score = self.score(trial, self._calibrated(prediction[1], checked), time, checked)
        if self.adapt == "off" or not checked.teaches or score.artifact:
            return score, None
        known = trial.label if self.adapt == "supervised" else None
        return score, Lesson(trial, known, checked.epoch, prediction)

    def score(
        self,
        trial: Trial,
        probabilities: FloatArray,
        time: float,
        checked: CheckedEpoch | None = None,
    ) -> Score:
        decoder = self.model.decoder.name
        score = score_of(trial.number, trial.label, self.classes, probabilities, decoder)
        score.unsure = score.confidence < self._threshold
        score.cue_time, score.decided_time = trial.time, time
        if checked:
            score.artifact = checked.artifact or trial.marked_bad
            score.repaired = [self.model.task.channels[row] for row in sorted(checked.bad)]
            score.trusted, score.reason = checked.untrusted is None, checked.untrusted
        is_unprepared = self._rules.guards_every_entry and not self.model.calibration.n_trials
        if checked and is_unprepared and score.confidence < NO_CONFIDENCE:
            score.predicted, score.valid, score.reason = None, False, NOTHING_TO_GO_BY
        return score

    def learn(self, lesson: Lesson) -> list[Message]:
        model, decoder, trial = self.model, self.model.decoder, lesson.trial
        kept = lesson._replace(prediction=None)
        before = _Learnt(kept, _snapshot(decoder.fitted), model.temperature)
        if trial.rejected or trial.withheld:
            self._remember(before)  # The operator may take that back.
            return []
        if isinstance(prediction := lesson.prediction or self._predict(lesson.epoch), Problem):
            return []
        (prepared, raw), known = prediction, lesson.label
        self._ahead = None
        label = int(raw.argmax()) if known is None else self.classes.index(known)
        try:
            prepared = decoder.prepare(lesson.epoch) if prepared is None else prepared
            change = decoder.learn(prepared, label, supervised=known is not None)
        except Exception as error:
            decoder.fitted = before.fitted_before
            message = f"Trial {trial.number} was not learnt: {error!r}."
            return [*self._weights(trial.number), Fault(code="decoder", message=message)]
        if known is not None:
            model.temperature = model.temperature.after(raw, label)
        if change is None or change.bands in lesson.announced:
            self._remember(before)
            warnings = (Fault(code="decoder", message=text) for text in decoder.take_warnings())
            return [*self._weights(trial.number), *warnings]
        kept = kept._replace(announced=(*kept.announced, change.bands))
        self._remember(before._replace(lesson=kept))
        update = Update(
            trial=trial.number,
            ddw=change.ddw,
            previous_bands=change.previous_bands,
            bands=change.bands,
            realised_bands=decoder.realised_bands,
        )
        return [update, *self._weights(trial.number)]

    def revise(self, trial: Trial) -> list[Message]:
        """Go back to before `trial`, whose standing has changed, and learn again from there on."""
        again = []
        while any(own.lesson.trial is trial for own in self._learnt):
            lesson, self.model.decoder.fitted, self.model.temperature = self._learnt.pop()
            again.append(lesson)
            self._ahead = None
        messages: list[Message] = []
        for lesson in reversed(again):
            messages += self.learn(lesson) or self._weights(lesson.trial.number)
        return messages

    def _remember(self, learnt: _Learnt) -> None:
        if len(self._learnt) == self._learnt.maxlen:
            self.settled = max(self.settled, self._learnt[0].lesson.trial.number)
        self._learnt.append(learnt)

    def _invalid(self, trial: Trial, reason: str, time: float) -> Score:
        score = self.score(trial, self.undecided, time)
        score.predicted, score.valid, score.reason = None, False, reason
        return score

    def _calibrated(
        self, raw: FloatArray, checked: CheckedEpoch, factor: float = 1.0
    ) -> FloatArray:
        probabilities = self.model.temperature.apply(raw, factor)
        return checked.trust * probabilities + (1 - checked.trust) / len(raw)

    def _predict(
        self, epoch: FloatArray, trial: Trial | None = None, *, is_frame: bool = False
    ) -> tuple[Any, FloatArray] | Problem:
        """Also return the prepared epoch, if it was needed. A failure costs only this trial."""
        decoder = self.model.decoder
        try:
            if trial and (finish := self._finish_for(trial, epoch)):
                prepared, raw = None, finish(epoch[:, self._n_prefix :])
            else:
                prepared = decoder.prepare(epoch)
                raw = decoder.predict_frame(prepared) if is_frame else decoder.predict(prepared)
        except DecoderFault as fault:
            return Problem("decoder", str(fault))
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
