"""A start from other people's recordings, each with whichever of the channels it has."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.signal.channels import match_channels
from bci_online.decoders.riemann.channels import independent_rows
from bci_online.decoders.riemann.fitting import Fitted, Fitter
from bci_online.decoders.riemann.physiology import nearest_first
from bci_online.dsp.spd import expm, logm, mean_eigenvalue, to_matrices, to_vectors, triangle
from bci_online.dsp.tangent_space import Spectrum


class _Part(NamedTuple):
    """One recording, centred on itself. The last axes run over its own `entries` of the whole."""

    entries: IntArray
    features: FloatArray
    labels: IntArray
    weights: FloatArray
    log_whiteners: FloatArray


class Pool:
    """Averages the recordings' classifiers, each weight over those that have its two channels."""

    def __init__(self, fitter: Fitter) -> None:
        self._fitter = fitter
        self.channels = [fitter.setup.channels[row] for row in fitter.blank_rows()]
        self._n_entries = len(triangle(len(self.channels))[0])
        self._parts: list[_Part] = []

    def add(self, channels: Sequence[str], trials: Sequence[Spectrum], labels: IntArray) -> None:
        """`channels` are some of this pool's, in its order."""
        fitter = self._fitter
        rows = independent_rows(
            fitter.bank.totals([trials]), nearest_first(channels), len(channels)
        )
        names, basis = [channels[row] for row in rows], np.eye(len(channels))[:, rows]
        n_slices = fitter.n_slices(len(self.channels))
        reference, features = fitter.centred(trials, labels, basis, n_slices)
        logs = logm(reference.whiteners)
        logs -= mean_eigenvalue(logs).mean() * np.eye(len(names))
        places = match_channels(names, self.channels, "the model")
        entries = np.flatnonzero(np.isin(triangle(len(self.channels))[:2], places).all(axis=0))
        weights = fitter.weights(features, labels, names)
        self._parts.append(_Part(entries, features, labels, weights, to_vectors(logs)))

    def fitted(self) -> Fitted:
        """Until the new person's first trial is learnt, the centre is the others' mean."""
        fitted = self._fitter.blank(self._mean("weights", self._parts))
        fitted.reference.whiteners = expm(to_matrices(self._mean("log_whiteners", self._parts)))
        return fitted

    def held_out(self) -> tuple[IntArray, IntArray]:
        """Return the labels, and each recording's predictions from the other recordings."""
        predictions = []
        for part in self._parts:
            others = [other for other in self._parts if other is not part]
            learnt = self._mean("weights", others) if others else None
            weights = self._fitter.expectation(self.channels, learnt).weights[..., part.entries]
            scores = np.tensordot(part.features, weights, ((1, 2, 3), (1, 2, 3)))
            predictions.append(scores.argmax(axis=1))
        return np.concatenate([part.labels for part in self._parts]), np.concatenate(predictions)

    def _mean(self, field: str, parts: Sequence[_Part]) -> FloatArray:
        total = np.zeros((*getattr(parts[0], field).shape[:-1], self._n_entries))
        counts = np.zeros(self._n_entries)
        for part in parts:
            total[..., part.entries] += getattr(part, field)
            counts[part.entries] += 1
        return total / np.maximum(counts, 1)
