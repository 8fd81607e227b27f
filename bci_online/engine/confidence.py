"""Calibrates probabilities by one exponent (temperature scaling), which keeps their order."""

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.dsp.parzen import softmax

KEPT_TRIALS = 240
SMALLEST_PROBABILITY = 1e-6
_EXPONENTS = np.geomspace(0.01, 30, 48)
# A log-normal prior stops a few lucky trials from making every score certain.
WIDE_PRIOR = 1.5
NARROW_PRIOR = 0.4
UNTRIED_EXPONENT = 0.7


class TemperatureScaling(msgspec.Struct, frozen=True):
    """The exponent, and the held-out predictions that it was fitted on."""

    exponent: float
    probabilities: FloatArray
    labels: IntArray
    prior_width: float = WIDE_PRIOR
    live_factor: float = 1.0
    early_factor: float = 1.0
    """What the exponent is multiplied by for a `live` frame, and for an early score."""

    @classmethod
    def untried(cls, n_classes: int) -> "TemperatureScaling":
        """Be modest, the more so with many classes, and slow to believe the first trials."""
        exponent = UNTRIED_EXPONENT / (n_classes - 1) ** 0.5
        return cls(exponent, np.zeros((0, n_classes)), np.zeros(0, dtype=np.int64), NARROW_PRIOR)

    @classmethod
    def fit(
        cls, probabilities: FloatArray, labels: IntArray, prior_width: float = WIDE_PRIOR
    ) -> "TemperatureScaling":
        """Fit on (trials, classes) predictions that were made without knowing `labels`."""
        probabilities, labels = probabilities[-KEPT_TRIALS:], labels[-KEPT_TRIALS:]
        tempered = softmax(_EXPONENTS[:, None, None] * _logits(probabilities))
        likelihood = np.log(tempered[:, np.arange(len(labels)), labels]).sum(axis=1)
        prior = -0.5 * (np.log(_EXPONENTS) / prior_width) ** 2
        exponent = np.exp(softmax(likelihood + prior) @ np.log(_EXPONENTS))
        return cls(float(exponent), probabilities, labels, prior_width)

    def after(self, probabilities: FloatArray, label: int) -> "TemperatureScaling":
        """Return the fit with one more scored trial."""
        seen = np.vstack([self.probabilities, probabilities])
        fitted = self.fit(seen, np.append(self.labels, label), self.prior_width)
        return msgspec.structs.replace(
            fitted, live_factor=self.live_factor, early_factor=self.early_factor
        )

    def apply(self, probabilities: FloatArray, factor: float = 1.0) -> FloatArray:
        raised = np.maximum(probabilities, SMALLEST_PROBABILITY) ** (factor * self.exponent)
        return raised / raised.sum(axis=-1, keepdims=True)


def confidence_of(probabilities: FloatArray) -> float:
    """Return 0 when all classes are equally likely, and 1 when one is certain."""
    chance = 1 / len(probabilities)
    return min(1.0, max(0.0, (max(probabilities.tolist()) - chance) / (1 - chance)))


def bar_of(probabilities: FloatArray) -> float | None:
    """For two classes, the confidence with a sign: negative for the first."""
    return float(probabilities[1] - probabilities[0]) if len(probabilities) == 2 else None


def _logits(probabilities: FloatArray) -> FloatArray:
    return np.log(np.maximum(probabilities, SMALLEST_PROBABILITY))
