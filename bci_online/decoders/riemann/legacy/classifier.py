"""The earlier regression, whose penalty also differs between slices and pairs of channels."""

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.decoders.riemann.classifier import (
    Expectation,
    Prior,
    Regression,
    around_one,
    source_map,
)
from bci_online.decoders.riemann.memory import Memory
from bci_online.dsp.spd import matrix_size, to_matrices, triangle

FADING_TRIALS = 300
RELEVANCE_TRIALS = 80
CHANCE_RELEVANCE = 0.5
BAND_FLOOR = 0.4
OFF_DIAGONAL = 0.64
N_SOURCES = 3
ENTRY_EXPONENT = 0.75
CHANNEL_SHARE = 0.3
EXPECTED_SPREAD = 0.12


class LegacyRegression(Regression):
    @staticmethod
    def counts(memory: Memory) -> FloatArray:
        return memory.weights(FADING_TRIALS)

    @classmethod
    def expected_weights(cls, memory: Memory, expectation: Expectation) -> FloatArray:
        return expectation.weights_for(memory, cls.counts(memory), EXPECTED_SPREAD)

    def _prior_of(self, memory: Memory) -> Prior:
        contrast, chance = self._contrast(memory.weights(RELEVANCE_TRIALS))
        signal = (contrast**2).sum(axis=0)
        band_relevance = signal.sum(axis=(1, 2)) / chance.sum(axis=(1, 2))
        bands = around_one(np.maximum(band_relevance - CHANCE_RELEVANCE, 0)) + BAND_FLOOR
        relevance = signal / chance
        return Prior(
            band_relevance,
            (bands[:, None] * _slice_prior(relevance))[..., None],
            _entry_prior(relevance.mean(axis=(0, 1))),
            _sources(contrast.mean(axis=2), bands / chance.sum(axis=(1, 2))),
        )


def _slice_prior(relevance: FloatArray) -> FloatArray:
    return around_one(relevance.mean(axis=(0, 2)))


def _entry_prior(relevance: FloatArray) -> FloatArray:
    """Blend each entry's own relevance with that of its two channels, which is less noisy."""
    relevance = around_one(relevance)
    rows, columns, scale = triangle(matrix_size(len(relevance)))
    channels = to_matrices(relevance * scale).mean(axis=0)
    blended = (
        relevance ** (1 - CHANNEL_SHARE) * (channels[rows] * channels[columns]) ** CHANNEL_SHARE
    )
    return blended**ENTRY_EXPONENT * np.where(rows == columns, 1, OFF_DIAGONAL)


def _sources(contrast: FloatArray, band_weights: FloatArray) -> FloatArray:
    """Return the map from entries to those of the few sources in which the classes differ most."""
    order = np.arange(len(band_weights))
    neighbours = np.exp(-np.abs(order[:, None] - order))
    matrices = to_matrices(neighbours @ (contrast * np.sqrt(band_weights)[:, None]))
    strengths, sources = np.linalg.eigh((matrices @ matrices).sum(axis=(0, 1)))
    n_sources = max(N_SOURCES, len(contrast))
    return source_map(sources[:, -n_sources:] * around_one(np.abs(strengths[-n_sources:])) ** 0.25)
