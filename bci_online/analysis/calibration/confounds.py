"""Checks whether eye or muscle activity tells a calibration's classes apart."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from bci_online.analysis.evaluation.metrics import chance_limit
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.dsp.discriminant import fit_discriminant
from bci_online.dsp.spectra import band_rms
from bci_online.engine.parts.collect import Example

Confound = Literal["eyes", "muscle"]
EYE_BANDS = [(0.5, 4.0)]
# The first is the top band of `riemann`; the others leave out mains.
MUSCLE_BANDS = [(28.5, 37.5), (38.0, 47.0), (63.0, 97.0)]
BRAIN_BAND = (8.0, 26.0)
EMPTY_BAND = 0.03
N_BLOCKS = 5
SHRINKAGE = 0.5
FALSE_ALARMS = 0.002
PLAIN_ACCURACY = 0.8
AS_GOOD_WITHIN = 0.05
_ADVICE = {
    "eyes": "to keep their eyes on the cross",
    "muscle": "to relax their jaw, neck and hands",
}


@dataclass(frozen=True)
class Suspects:
    """The held-out accuracy of each kind of activity that beats chance, and of all together."""

    accuracies: dict[Confound, float] = field(default_factory=dict)
    together: float = 0.0

    def confounds(self, decoder_accuracy: float) -> list[Confound]:
        """They are confounds if they tell the classes apart about as well as the decoder."""
        return list(self.accuracies) if self.together >= decoder_accuracy - AS_GOOD_WITHIN else []

    def sentence(self) -> str:
        kinds = " and ".join("eye" if kind == "eyes" else kind for kind in self.accuracies)
        return (
            f"The classes differ mostly in {kinds} activity, which alone gives "
            f"{self.together:.0%}; that is not brain control. Ask the participant "
            f"{' and '.join(_ADVICE[kind] for kind in self.accuracies)}, and calibrate again."
        )


def find_suspects(
    examples: Sequence[Example], labels: IntArray, rows: IntArray, sfreq: float
) -> Suspects:
    """Take the trials as they came, before any burst is removed."""
    if len(set(labels.tolist())) < 2:
        return Suspects()
    features = _features(examples, rows, sfreq)
    guess = np.bincount(labels).max() / len(labels)
    # With few trials the strict limit would ask for perfection.
    plain_limit = max(chance_limit(len(labels), guess), PLAIN_ACCURACY)
    limit = min(chance_limit(len(labels), guess, FALSE_ALARMS), plain_limit)
    accuracies = {kind: held_out_accuracy(own, labels) for kind, own in features.items()}
    accuracies = {kind: accuracy for kind, accuracy in accuracies.items() if accuracy > limit}
    if not accuracies:
        return Suspects()
    together = held_out_accuracy(np.hstack([features[kind] for kind in accuracies]), labels)
    return Suspects(accuracies, max(together, *accuracies.values()))


def held_out_accuracy(features: FloatArray, labels: IntArray) -> float:
    """Test on blocks of each class in time order, since neighbouring windows may overlap."""
    classes, blocks = np.unique(labels), np.empty(len(labels), dtype=np.int64)
    for label in classes:
        own = labels == label
        blocks[own] = np.arange(own.sum()) * N_BLOCKS // own.sum()
    odds = np.full((len(labels), len(classes)), -np.inf)
    for block in np.unique(blocks):
        tested = blocks == block
        for column, label in enumerate(classes):
            if 0 < (in_class := labels[~tested] == label).sum() < len(in_class):
                fitted = fit_discriminant(features[~tested], in_class, SHRINKAGE)
                odds[tested, column] = fitted.log_odds(features[tested])
    return float(np.mean(classes[odds.argmax(axis=1)] == labels))


def _features(
    examples: Sequence[Example], rows: IntArray, sfreq: float
) -> dict[Confound, FloatArray]:
    bands = [BRAIN_BAND, *EYE_BANDS, *MUSCLE_BANDS]
    rms = np.array([band_rms(example.epoch[rows], sfreq, bands) for example in examples])
    # A band that the amplifier filters out holds only what leaks from the brain's.
    logs = np.log(np.maximum(rms[:, 1:], EMPTY_BAND * np.median(rms[:, 0]) + 1e-12))
    eyes, muscle = logs[:, 0], logs[:, 1:].reshape(len(logs), -1)
    eogs = [example.eog for example in examples if example.eog is not None]
    if len(eogs) == len(examples) and len({len(eog) for eog in eogs}) == 1:
        eyes = np.hstack([eyes, [np.log(band_rms(own, sfreq, EYE_BANDS)[0]) for own in eogs]])
    return {"eyes": eyes, "muscle": muscle}
