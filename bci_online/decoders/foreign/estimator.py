"""A user's scikit-learn classifier of (trials, channels, samples) as a decoder."""

import copy
import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError, OptionError
from bci_online.decoders.contract import Setup, TrainingSet
from bci_online.decoders.foreign.calls import Caller, DecoderFault, cause_of, guarded
from bci_online.decoders.foreign.decoder import ForeignDecoder, ForeignFitted, Input
from bci_online.decoders.foreign.params import EstimatorParams
from bci_online.dsp.parzen import softmax

MOST_KEPT_VALUES = 50_000_000
FEWEST_PER_CLASS = 3


class EstimatorFitted(ForeignFitted):
    trials: list[FloatArray]
    """Aligned windows for the next refit, oldest first, in single precision."""
    labels: list[int]
    n_refitting: int = 0
    """How many of `trials`, from the first, the refit that is under way was given."""
    n_new: int = 0
    """How many came after the latest refit began."""
    estimator: Any = None
    """A model file holds it apart from the rest."""


class EstimatorDecoder(ForeignDecoder[EstimatorParams, EstimatorFitted]):
    """With labels it refits a copy, which takes over after the next labelled trial's score.

    So a live session has a whole trial's time for that, and still scores as a replay does.
    """

    kind = "estimator"
    summary = "your own scikit-learn classifier"
    params_type = EstimatorParams
    fitted_type = EstimatorFitted
    adaptation_params = ("deadline", "refit_every")

    def __init__(self, setup: Setup, params: EstimatorParams, name: str, source: Any) -> None:
        super().__init__(setup, params, name, source)
        self._unfitted = None if source is None else self._made_from(source)
        self._refit: tuple[FloatArray, Callable[[], Any]] | None = None
        self._warnings: list[str] = []

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_refit": None}

    def call_through(self, caller: Caller) -> None:
        self.caller, self._refit = caller, None
        if self.fitted.n_refitting:
            self._begun_refit()

    def fit(self, training: TrainingSet[Input]) -> None:
        alignment = self._alignment_of(training)
        windows = [alignment.apply(trial.samples) for trial in training.trials]
        try:
            estimator = guarded(partial(self._fitted, self._unfitted, windows, training.labels))
            guarded(partial(self._checked_answer, estimator, self.params.scale * windows[-1]))
        except DecoderFault as fault:
            shape = (len(windows), *windows[0].shape)
            raise DataError(
                f"{self.name} cannot be fitted on (trials, channels, samples) = {shape}: {fault}; "
                "correct it, and see where with --debug."
            ) from fault
        keeps = self.params.refit_every and not hasattr(estimator, "partial_fit")
        kept = self._worth_keeping(training.labels.tolist()) if keeps else []
        self.fitted = EstimatorFitted(
            alignment,
            self._takes_only_whole(estimator, windows[-1]),
            [windows[index].astype(np.float32) for index in kept],
            training.labels[kept].tolist(),
            estimator=estimator,
        )

    def learn(self, trial: Input, label: int, *, supervised: bool) -> None:
        super().learn(trial, label, supervised=supervised)
        if not (supervised and self.params.refit_every):
            return
        fitted = self.fitted
        if fitted.n_refitting:
            self._take_over()
        fitted.trials = [*fitted.trials, fitted.alignment.apply(trial.samples).astype(np.float32)]
        fitted.labels = [*fitted.labels, label]
        fitted.n_new += 1
        is_due = self._is_incremental or fitted.n_new >= self.params.refit_every
        if is_due and not fitted.n_refitting:
            kept = self._worth_keeping(fitted.labels)
            fitted.trials = [fitted.trials[index] for index in kept]
            fitted.labels = [fitted.labels[index] for index in kept]
            fitted.n_refitting, fitted.n_new = len(kept), 0
            self._begun_refit()

    def take_warnings(self) -> list[str]:
        warnings, self._warnings = self._warnings, []
        return warnings

    @property
    def _theirs(self) -> Any:
        return self.fitted.estimator

    @property
    def _is_incremental(self) -> bool:
        return hasattr(self.fitted.estimator, "partial_fit")

    def _made_from(self, source: Any) -> Any:
        """A function is told those of `sfreq` and `channels` that it has parameters for."""
        estimator = source
        if inspect.isclass(source) or (callable(source) and not hasattr(source, "fit")):
            known = {"sfreq": self.sfreq, "channels": list(self.setup.channels)}
            try:
                wanted = inspect.signature(source).parameters
                estimator = source(**{key: known[key] for key in known if key in wanted})
            except (Exception, SystemExit) as error:
                raise OptionError(
                    f"{self.name} failed with {cause_of(error)}; it must return an estimator, and "
                    "may take sfreq and channels."
                ) from error
        from sklearn.pipeline import Pipeline  # At the top, it would cost every start 50 MB.

        # Some, such as a StackingClassifier, have their probabilities only once they are fitted.
        last = estimator[-1] if isinstance(estimator, Pipeline) else estimator
        answers = {*dir(last), *dir(type(last))} & {"predict_proba", "decision_function"}
        if not (hasattr(estimator, "fit") and answers):
            raise OptionError(
                f"{type(estimator).__name__} has no fit or no predict_proba; "
                "give a decoder's name, or a scikit-learn classifier with probabilities."
            )
        return estimator

    def _fitted(self, like: Any, windows: Sequence[FloatArray], labels: IntArray) -> Any:
        from sklearn.base import clone

        estimator = clone(like, safe=False)
        if hasattr(estimator, "get_params"):  # Unseeded, no session could be recomputed.
            unset = (key for key, value in estimator.get_params().items() if value is None)
            seeds = {key: 0 for key in unset if key.rpartition("__")[2] == "random_state"}
            if seeds:
                estimator.set_params(**seeds)
        estimator.fit(self._stacked(windows), labels.copy())
        return estimator

    def _stacked(self, windows: Sequence[FloatArray]) -> FloatArray:
        return self.params.scale * np.array(windows, dtype=np.float64)

    def _answer(self, theirs: Any, window: FloatArray) -> FloatArray:
        n_classes = self.setup.n_classes
        if hasattr(theirs, "predict_proba"):
            values = np.asarray(theirs.predict_proba(window[None]), np.float64)
        else:
            margins = np.asarray(theirs.decision_function(window[None]), np.float64)
            values = softmax(np.array([[0.0, margins.item()]]) if margins.size == 1 else margins)
        if values.shape != (1, n_classes):
            raise DecoderFault(f"the decoder gave the shape {values.shape}, not {(1, n_classes)}")
        columns = np.asarray(getattr(theirs, "classes_", range(n_classes))).tolist()
        if sorted(columns) != list(range(n_classes)):
            raise DecoderFault(f"the decoder's classes_ are {columns}, not the labels it was given")
        return values[0, np.argsort(columns)]

    def _worth_keeping(self, labels: list[int]) -> list[int]:
        """Choose the latest trials, and older ones of a class that would otherwise be lost."""
        n_values = len(self.setup.channels) * self.n_samples
        most = max(1, min(self.params.memory_trials, MOST_KEPT_VALUES // n_values))
        kept = set(range(len(labels))[-most:])
        for label in set(labels):
            kept.update(np.flatnonzero(np.equal(labels, label))[-FEWEST_PER_CLASS:].tolist())
        return sorted(kept)

    def _begun_refit(self) -> Callable[[], Any]:
        """All that defines the refit is in `fitted`, so after an undo or a load it begins anew."""
        fitted, count = self.fitted, self.fitted.n_refitting
        if self._refit is None or self._refit[0] is not fitted.trials[count - 1]:
            given = fitted.estimator, fitted.trials[:count], np.array(fitted.labels[:count])
            work = partial(self._refitted, *given)
            self._refit = fitted.trials[count - 1], self.caller.begin(work)
        return self._refit[1]

    def _refitted(self, old: Any, windows: Sequence[FloatArray], labels: IntArray) -> Any:
        """Return the new estimator, or the `DecoderFault` that says why there is none."""

        def work() -> Any:
            if hasattr(old, "partial_fit"):
                new = copy.deepcopy(old)
                knows = "classes" in inspect.signature(new.partial_fit).parameters
                classes = {"classes": np.arange(self.setup.n_classes)} if knows else {}
                new.partial_fit(self._stacked(windows), labels, **classes)
            else:
                new = self._fitted(old, windows, labels)
            self._checked_answer(new, self._stacked(windows[-1:])[0])
            return new

        try:
            return guarded(work)
        except DecoderFault as fault:
            return fault

    def _take_over(self) -> None:
        fitted = self.fitted
        try:
            outcome = self.caller.collect(self._begun_refit())
        except DecoderFault:  # It is still at work, and is asked for again after the next trial.
            return
        if self._is_incremental:
            count = fitted.n_refitting
            fitted.trials, fitted.labels = fitted.trials[count:], fitted.labels[count:]
        fitted.n_refitting = 0
        if isinstance(outcome, DecoderFault):
            self._warnings.append(f"{self.name} goes on without its latest refit: {outcome}.")
        else:
            fitted.estimator = outcome
