"""A user's own scikit-learn classifier as a decoder."""

from typing import Any

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.decoders.contract import Decoder, Params, Setup, TrainingSet


class PipelineFitted(msgspec.Struct):
    estimator: Any


class PipelineDecoder(Decoder[Params, FloatArray, PipelineFitted]):
    """It is not in the table of decoders, as it could be stored only by pickling."""

    name = "pipeline"
    summary = "Your own scikit-learn classifier"
    params_type = Params
    fitted_type = PipelineFitted

    def __init__(self, setup: Setup, estimator: Any) -> None:
        if not (hasattr(estimator, "fit") and hasattr(estimator, "predict_proba")):
            raise OptionError(
                f"{type(estimator).__name__} has no fit or no predict_proba; "
                "give a decoder's name, or a scikit-learn classifier with probabilities."
            )
        super().__init__(setup, Params())
        self._estimator = estimator

    def prepare(self, epoch: FloatArray) -> FloatArray:
        return epoch

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        from sklearn.base import clone

        fitted = clone(self._estimator).fit(np.array(training.trials), training.labels)
        self.fitted = PipelineFitted(fitted)

    def predict(self, trial: FloatArray) -> FloatArray:
        # A copy, since a step such as MNE's filter may work in place.
        return np.asarray(self.fitted.estimator.predict_proba(trial[None].copy())[0], np.float64)
