"""What `calibrate --self-paced` adds to a model."""

import msgspec
import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.dsp.parzen import softmax
from bci_online.engine.intents.discriminant import RestDiscriminant
from bci_online.engine.intents.features import TangentMap


class RestModel(msgspec.Struct, frozen=True):
    classes: tuple[str, ...]
    """The kinds of imagery: the model's classes but for rest."""
    tangent_map: TangentMap
    rest: FloatArray
    """The features' mean at rest, in the latest recording."""
    discriminant: RestDiscriminant
    spreads: FloatArray
    """Each discriminant's standard deviation on held-out rest, which is the unit of evidence."""
    alpha_limit: float
    thresholds: FloatArray
    false_rates: FloatArray
    """The false intents a minute to expect at each of the rising `thresholds`."""
    slope: float
    intercept: float
    """From evidence to the log odds of a class against rest."""

    def weights(self) -> FloatArray:
        return self.discriminant.weights() / self.spreads[:, None]

    def threshold_for(self, false_per_minute: float) -> float:
        return threshold_for(false_per_minute, self.thresholds, self.false_rates)

    def probabilities(self, evidence: FloatArray) -> FloatArray:
        """Return one for each class; rest has what is left."""
        return class_probabilities(evidence, self.slope, self.intercept)[..., :-1]


def threshold_for(false_per_minute: float, thresholds: FloatArray, rates: FloatArray) -> float:
    """Return the lowest threshold that keeps to the rate."""
    return float(thresholds[min(int((rates > false_per_minute).sum()), len(rates) - 1)])


def class_probabilities(evidence: FloatArray, slope: float, intercept: float) -> FloatArray:
    """Return (..., classes + 1), with rest last."""
    at_rest = np.zeros((*evidence.shape[:-1], 1))
    return softmax(np.concatenate([slope * evidence + intercept, at_rest], axis=-1))
