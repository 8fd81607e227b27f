"""Ridge regression whose penalty is lighter where the classes have differed lately."""

from typing import NamedTuple

import msgspec
import numpy as np
from scipy import linalg

from bci_online.core.arrays import FloatArray
from bci_online.decoders.riemann.memory import Memory
from bci_online.dsp.spd import to_matrices, to_vectors

ROUNDING = 1e-12
FADING_TRIALS = 200
N_SOURCES = 4
SOURCE_SHARE = 0.2
EXPECTED_SPREAD = 0.1
"""The most that the expected weights add to a score, which runs from 0 to 1."""
EXPECTED_AGREEMENT = 0.15
CLEAR_AGREEMENT = 0.04
EXPECTED_TRIALS = 10
"""The expected weights count as this many trials that agreed with them."""


class TangentClassifier(msgspec.Struct):
    weights: FloatArray
    """(classes, bands, slices, entries)."""
    band_relevance: FloatArray
    """Each band's squared class difference over what chance would give."""

    def scores(self, features: FloatArray) -> FloatArray:
        """Return each class's estimated probability less chance, without bounds."""
        return self.weights.reshape(len(self.weights), -1) @ features.ravel()


class Expectation(msgspec.Struct):
    """What is known before a participant's first trial."""

    weights: FloatArray
    """(classes, bands, slices, entries), from physiology or from other recordings."""
    closeness: FloatArray
    """(entries): the weights of channels that lie far apart are expected to be small."""

    def weights_for(self, memory: Memory, counts: FloatArray, most: float) -> FloatArray:
        """Scale the weights by how well the labelled trials agree; the opposite turns them over.

        `counts` says how much each trial counts; the scores will spread by at most `most`.
        """
        scores = np.tensordot(memory.features, self.weights, ((1, 2, 3), (1, 2, 3)))
        spread = np.sqrt(((scores**2).mean(axis=1).sum() + 1) / (len(scores) + 1))
        scores /= spread
        counts = counts * memory.labelled
        agreed = counts @ (scores * memory.targets).mean(axis=1)
        seen = counts @ (scores**2).mean(axis=1)
        agreement = (EXPECTED_TRIALS * EXPECTED_AGREEMENT + agreed) / (EXPECTED_TRIALS + seen)
        return self.weights * most * np.tanh(agreement / CLEAR_AGREEMENT) / spread


class Prior(NamedTuple):
    """How large each weight is expected to be: `variances` times one of two spatial terms."""

    band_relevance: FloatArray
    variances: FloatArray
    """Broadcasts to (bands, slices, 1)."""
    entries: FloatArray | float
    """Suits activity under a few electrodes."""
    sources: FloatArray
    """(entries, few): suits sources that spread over many."""


class Regression:
    """The problem in its dual form, whose size is the number of trials.

    It has no intercept: the features are centred, and a run of one class cannot shift it.
    With an expectation, it learns what the expected weights leave unexplained.
    """

    def __init__(
        self, memory: Memory, ridge: float, expectation: Expectation | None = None
    ) -> None:
        self._features = features = memory.features.astype(np.float64)
        self._targets = unexplained = memory.targets - 1 / memory.targets.shape[1]
        self._expected: FloatArray | float = 0.0
        self._scale: FloatArray | float = 1.0
        if expectation:
            self._expected = expected = self.expected_weights(memory, expectation)
            unexplained = unexplained - np.tensordot(features, expected, ((1, 2, 3), (1, 2, 3)))
            self._scale = np.sqrt(expectation.closeness)
            features *= self._scale
        self.prior = prior = self._prior_of(memory)
        by_entry = features * np.sqrt(prior.variances * prior.entries)
        by_source = np.tensordot(features, prior.sources, 1) * np.sqrt(prior.variances)
        kernel = np.diag(ridge / self.counts(memory))
        self._entry_scale = _add_gram(kernel, by_entry, 1 - SOURCE_SHARE)
        self._source_scale = _add_gram(kernel, by_source, SOURCE_SHARE)
        self._factor = linalg.cho_factor(kernel.T, lower=True, overwrite_a=True, check_finite=False)
        self._duals = linalg.cho_solve(self._factor, unexplained, check_finite=False)

    @staticmethod
    def counts(memory: Memory) -> FloatArray:
        return memory.weights(FADING_TRIALS)

    @classmethod
    def expected_weights(cls, memory: Memory, expectation: Expectation) -> FloatArray:
        return expectation.weights_for(memory, cls.counts(memory), EXPECTED_SPREAD)

    def classifier(self) -> TangentClassifier:
        prior = self.prior
        sums = np.tensordot(self._duals.T, self._features, 1) * prior.variances
        by_entry, by_source = sums * prior.entries, sums @ prior.sources @ prior.sources.T
        weights = self._entry_scale * by_entry + self._source_scale * by_source
        return TangentClassifier(
            np.ascontiguousarray(self._expected + self._scale * weights), prior.band_relevance
        )

    def left_out_scores(self) -> FloatArray:
        """Return each trial's scores from the regression without it."""
        inverse = linalg.cho_solve(self._factor, np.eye(len(self._duals)), check_finite=False)
        return self._targets - self._duals / inverse.diagonal()[:, None]

    def _contrast(self, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return each class's departure from the others, and the squares that chance would give."""
        targets = self._targets.T * counts
        chance = np.tensordot((targets**2).sum(axis=0), self._features**2, 1) + ROUNDING
        return np.tensordot(targets, self._features, 1), chance

    def _prior_of(self, memory: Memory) -> Prior:
        """Favour the bands and the few sources in which the classes differ most."""
        contrast, chance = self._contrast(self.counts(memory))
        relevance = (contrast**2).sum(axis=(0, 2, 3)) / chance.sum(axis=(1, 2))
        variances, matrices = around_one(relevance), to_matrices(contrast.mean(axis=2))
        weights = (variances / chance.sum(axis=(1, 2)))[:, None, None]
        sources = np.linalg.eigh((weights * matrices @ matrices).sum(axis=(0, 1))).eigenvectors
        strongest = sources[:, -max(N_SOURCES, len(contrast)) :]
        return Prior(relevance, variances[:, None, None], 1.0, source_map(strongest))


def _add_gram(kernel: FloatArray, features: FloatArray, share: float) -> float:
    """Add the trials' inner products, scaled to a mean diagonal of `share`; return the scale."""
    rows = features.reshape(len(features), -1)
    gram = rows @ rows.T
    scale = share * len(rows) / (gram.trace() + ROUNDING)
    gram *= scale
    kernel += gram
    return scale


def around_one(values: FloatArray) -> FloatArray:
    return (values + ROUNDING) / (values.mean() + ROUNDING)


def source_map(sources: FloatArray) -> FloatArray:
    """Return the map from the channels' entries to those of (channels, few) `sources`."""
    size = sources.shape[1]
    return to_vectors(sources @ to_matrices(np.eye(size * (size + 1) // 2)) @ sources.T).T
