"""Ridge regression whose penalty is lighter where the classes have differed lately."""

import msgspec
import numpy as np
from scipy import linalg

from bci_online.decoders.riemann.covariances import TINY
from bci_online.decoders.riemann.memory import Memory
from bci_online.dsp.spd import to_matrices, to_vectors, triangle
from bci_online.ground.arrays import FloatArray

RELEVANCE_TRIALS = 100
CHANCE_RELEVANCE = 0.5
BAND_FLOOR = 0.2
OFF_DIAGONAL = 0.64
N_SOURCES = 3
SOURCE_SHARE = 0.2
FA = 0.75
SEP = 0.3


class Classifier(msgspec.Struct):
    weights: FloatArray
    """(classes, bands, slices, entries)."""
    band_relevance: FloatArray
    """Each band's squared class difference over what chance would give."""

    def scores(self, features: FloatArray) -> FloatArray:
        """Return each class's estimated probability less chance, without bounds."""
        return self.weights.reshape(len(self.weights), -1) @ features.ravel()


class Regression:
    """The problem in its dual form, whose size is the number of trials."""

    def __init__(self, memory: Memory, ridge: float, span: float) -> None:
        self._features = features = memory.features.astype(np.float64)
        self._targets = memory.targets - 1 / memory.targets.shape[1]
        recent = self._targets.T * memory.weights(RELEVANCE_TRIALS)
        contrast = np.tensordot(recent, features, 1)
        signal = (contrast**2).sum(axis=0)
        chance = np.tensordot((recent**2).sum(axis=0), features**2, 1) + TINY
        self._band_relevance = signal.sum(axis=(1, 2)) / chance.sum(axis=(1, 2))
        bands = _around_one(np.maximum(self._band_relevance - CHANCE_RELEVANCE, 0)) + BAND_FLOOR
        relevance = signal / chance
        self._blocks = (bands[:, None] * _around_one(relevance.mean(axis=(0, 2))))[..., None]
        self._entries = _entry_prior(relevance.mean(axis=(0, 1)))
        self._sources = _source_map(contrast.mean(axis=2), bands / chance.sum(axis=(1, 2)))

        n_trials = len(features)
        self._mixing = []
        kernel = np.diag(ridge / memory.weights(span))
        for view, share in (
            (features * np.sqrt(self._blocks * self._entries), 1 - SOURCE_SHARE),
            (np.tensordot(features, self._sources, 1) * np.sqrt(self._blocks), SOURCE_SHARE),
        ):
            rows = view.reshape(n_trials, -1)
            gram = rows @ rows.T
            self._mixing.append(share * n_trials / (gram.trace() + 1e-12))
            gram *= self._mixing[-1]
            kernel += gram
        self._factor = linalg.cho_factor(kernel.T, lower=True, overwrite_a=True, check_finite=False)
        self._duals = linalg.cho_solve(self._factor, self._targets, check_finite=False)

    def classifier(self) -> Classifier:
        sums = np.tensordot(self._duals.T, self._features, 1) * self._blocks
        by_entry, by_source = sums * self._entries, sums @ self._sources @ self._sources.T
        weights = self._mixing[0] * by_entry + self._mixing[1] * by_source
        return Classifier(np.ascontiguousarray(weights), self._band_relevance)

    def left_out_scores(self) -> FloatArray:
        """Return each trial's scores from the regression without it."""
        inverse = linalg.cho_solve(self._factor, np.eye(len(self._duals)), check_finite=False)
        return self._targets - self._duals / inverse.diagonal()[:, None]


def _around_one(values: FloatArray) -> FloatArray:
    return (values + TINY) / (values.mean() + TINY)


def _entry_prior(relevance: FloatArray) -> FloatArray:
    """Blend each entry's own relevance with that of its two channels, which is less noisy."""
    relevance = _around_one(relevance)
    rows, columns, scale = triangle(int(np.sqrt(2 * len(relevance))))
    channels = to_matrices(relevance * scale).mean(axis=0)
    blended = relevance ** (1 - SEP) * (channels[rows] * channels[columns]) ** SEP
    return blended**FA * np.where(rows == columns, 1, OFF_DIAGONAL)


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
