"""Ridge regression whose penalty is lighter where the classes have differed lately."""

from typing import NamedTuple

import msgspec
import numpy as np
from scipy import linalg

from bci_online.core.arrays import FloatArray
from bci_online.decoders.riemann.memory import Memory
from bci_online.dsp.spd import matrix_size, to_matrices, to_vectors, triangle

ROUNDING = 1e-12
FADING_TRIALS = 300
RELEVANCE_TRIALS = 80
CHANCE_RELEVANCE = 0.5
BAND_FLOOR = 0.4
OFF_DIAGONAL = 0.64
N_SOURCES = 3
SOURCE_SHARE = 0.2
ENTRY_EXPONENT = 0.75
CHANNEL_SHARE = 0.3
EXPECTED_SPREAD = 0.12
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

    def weights_for(self, memory: Memory) -> FloatArray:
        """Scale the weights by how well the labelled trials agree; the opposite turns them over."""
        scores = np.tensordot(memory.features, self.weights, ((1, 2, 3), (1, 2, 3)))
        spread = np.sqrt(((scores**2).mean(axis=1).sum() + 1) / (len(scores) + 1))
        scores /= spread
        counts = memory.weights(FADING_TRIALS) * memory.labelled if len(scores) else np.zeros(0)
        agreed = counts @ (scores * memory.targets).mean(axis=1)
        seen = counts @ (scores**2).mean(axis=1)
        agreement = (EXPECTED_TRIALS * EXPECTED_AGREEMENT + agreed) / (EXPECTED_TRIALS + seen)
        return self.weights * EXPECTED_SPREAD * np.tanh(agreement / CLEAR_AGREEMENT) / spread


class Prior(NamedTuple):
    """How large each weight is expected to be: `blocks` times one of two spatial terms."""

    band_relevance: FloatArray
    blocks: FloatArray
    """(bands, slices, 1)."""
    entries: FloatArray
    """Suits activity under a few electrodes."""
    sources: FloatArray
    """(entries, few): suits sources that spread over many."""

    @classmethod
    def of(cls, features: FloatArray, targets: FloatArray) -> "Prior":
        """Compare the classes' differences with chance; `targets` is (classes, trials)."""
        contrast = np.tensordot(targets, features, 1)
        signal = (contrast**2).sum(axis=0)
        chance = np.tensordot((targets**2).sum(axis=0), features**2, 1) + ROUNDING
        band_relevance = signal.sum(axis=(1, 2)) / chance.sum(axis=(1, 2))
        bands = _around_one(np.maximum(band_relevance - CHANCE_RELEVANCE, 0)) + BAND_FLOOR
        relevance = signal / chance
        return cls(
            band_relevance,
            (bands[:, None] * _around_one(relevance.mean(axis=(0, 2))))[..., None],
            _entry_prior(relevance.mean(axis=(0, 1))),
            _source_map(contrast.mean(axis=2), bands / chance.sum(axis=(1, 2))),
        )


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
            self._expected = expected = expectation.weights_for(memory)
            unexplained = unexplained - np.tensordot(features, expected, ((1, 2, 3), (1, 2, 3)))
            self._scale = np.sqrt(expectation.closeness)
            features *= self._scale
        self._prior = prior = Prior.of(features, self._targets.T * memory.weights(RELEVANCE_TRIALS))
        by_entry = features * np.sqrt(prior.blocks * prior.entries)
        by_source = np.tensordot(features, prior.sources, 1) * np.sqrt(prior.blocks)
        kernel = np.diag(ridge / memory.weights(FADING_TRIALS))
        self._entry_scale = _add_gram(kernel, by_entry, 1 - SOURCE_SHARE)
        self._source_scale = _add_gram(kernel, by_source, SOURCE_SHARE)
        self._factor = linalg.cho_factor(kernel.T, lower=True, overwrite_a=True, check_finite=False)
        self._duals = linalg.cho_solve(self._factor, unexplained, check_finite=False)

    def classifier(self) -> TangentClassifier:
        prior = self._prior
        sums = np.tensordot(self._duals.T, self._features, 1) * prior.blocks
        by_entry, by_source = sums * prior.entries, sums @ prior.sources @ prior.sources.T
        weights = self._entry_scale * by_entry + self._source_scale * by_source
        return TangentClassifier(
            np.ascontiguousarray(self._expected + self._scale * weights), prior.band_relevance
        )

    def left_out_scores(self) -> FloatArray:
        """Return each trial's scores from the regression without it."""
        inverse = linalg.cho_solve(self._factor, np.eye(len(self._duals)), check_finite=False)
        return self._targets - self._duals / inverse.diagonal()[:, None]


def _add_gram(kernel: FloatArray, features: FloatArray, share: float) -> float:
    """Add the trials' inner products, scaled to a mean diagonal of `share`; return the scale."""
    rows = features.reshape(len(features), -1)
    gram = rows @ rows.T
    scale = share * len(rows) / (gram.trace() + ROUNDING)
    gram *= scale
    kernel += gram
    return scale


def _around_one(values: FloatArray) -> FloatArray:
    return (values + ROUNDING) / (values.mean() + ROUNDING)


def _entry_prior(relevance: FloatArray) -> FloatArray:
    """Blend each entry's own relevance with that of its two channels, which is less noisy."""
    relevance = _around_one(relevance)
    rows, columns, scale = triangle(matrix_size(len(relevance)))
    channels = to_matrices(relevance * scale).mean(axis=0)
    blended = (
        relevance ** (1 - CHANNEL_SHARE) * (channels[rows] * channels[columns]) ** CHANNEL_SHARE
    )
    return blended**ENTRY_EXPONENT * np.where(rows == columns, 1, OFF_DIAGONAL)


def _source_map(contrast: FloatArray, band_weights: FloatArray) -> FloatArray:
    """Return the map from entries to those of the few sources in which the classes differ most."""
    order = np.arange(len(band_weights))
    neighbours = np.exp(-np.abs(order[:, None] - order))
    matrices = to_matrices(neighbours @ (contrast * np.sqrt(band_weights)[:, None]))
    strengths, sources = np.linalg.eigh((matrices @ matrices).sum(axis=(0, 1)))
    n_sources = max(N_SOURCES, len(contrast))
    sources = sources[:, -n_sources:] * _around_one(np.abs(strengths[-n_sources:])) ** 0.25
    size = sources.shape[1]
    return to_vectors(sources @ to_matrices(np.eye(size * (size + 1) // 2)) @ sources.T).T
