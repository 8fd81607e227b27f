"""The decoder: band covariances, a running reference, and ridge regression."""

from typing import Annotated

import msgspec
import numpy as np

from bci_online.decoders.contract import Decoder, Params, TrainingSet, WeightCurve
from bci_online.dsp.spd import logm, powm
from bci_online.ground.arrays import FloatArray, IntArray
from bci_online.ground.messages import Band

BANDS = [
    (6.0, 10.0),
    (8.0, 12.0),
    (10.0, 14.0),
    (12.0, 18.0),
    (16.0, 22.0),
    (20.0, 26.0),
    (24.0, 32.0),
]
MAX_COMPONENTS = 12


class RiemannParams(Params, frozen=True, kw_only=True):
    memory: Annotated[int, msgspec.Meta(ge=20, le=2000)] = 360


class Fitted(msgspec.Struct):
    basis: FloatArray
    reference: FloatArray
    seen: float
    features: FloatArray
    labels: IntArray
    weights: FloatArray


class Riemann(Decoder[RiemannParams, FloatArray, Fitted]):
    name = "riemann"
    summary = "band covariances in a tangent space that follows the session"
    params_type = RiemannParams
    fitted_type = Fitted
    adapts = True

    def prepare(self, epoch: FloatArray) -> FloatArray:
        n = epoch.shape[1]
        spectrum = np.fft.rfft(epoch) / n
        hertz = np.fft.rfftfreq(n, 1 / self.setup.sfreq)
        parts = [spectrum[:, (hertz >= low) & (hertz < high)] for low, high in BANDS]
        return np.stack([(part @ part.conj().T).real for part in parts])

    def fit(self, training: TrainingSet[FloatArray]) -> None:
        basis = np.linalg.eigh(sum(t.sum(0) for t in training.trials))[1][:, -MAX_COMPONENTS:]
        covariances = np.stack([_reduce(trial, basis) for trial in training.trials])
        features = []
        for session in np.unique(training.sessions):
            own = covariances[training.sessions == session]
            reference = own.mean(0)
            features.append(_tangent(own, reference))
        self.fitted = Fitted(
            basis, reference, 30.0, np.concatenate(features), training.labels, np.zeros(0)
        )
        self._solve()

    def predict(self, trial: FloatArray) -> FloatArray:
        fitted = self.fitted
        logits = 4 * _tangent(_reduce(trial, fitted.basis), fitted.reference) @ fitted.weights
        odds = np.exp(logits - logits.max())
        return odds / odds.sum()

    def start_session(self) -> None:
        self.fitted.seen = 3.0

    def learn(self, trial: FloatArray, label: int, *, supervised: bool) -> None:
        fitted = self.fitted
        covariance = _reduce(trial, fitted.basis)
        fitted.seen = min(fitted.seen + 1, 60.0)
        fitted.reference = fitted.reference + (covariance - fitted.reference) / fitted.seen
        if supervised:
            vector = _tangent(covariance, fitted.reference)
            fitted.features = np.vstack([fitted.features, vector])[-self.params.memory :]
            fitted.labels = np.append(fitted.labels, label)[-self.params.memory :]
            self._solve()

    @property
    def bands(self) -> list[Band]:
        return [BANDS[i] for i in np.argsort(-self.weight_curve().weights)]

    def weight_curve(self) -> WeightCurve:
        weights = (self.fitted.weights.reshape(len(BANDS), -1) ** 2).sum(1)
        return WeightCurve(np.mean(BANDS, axis=1), weights)

    def _solve(self) -> None:
        x = self.fitted.features
        targets = np.eye(self.setup.n_classes)[self.fitted.labels] - 1 / self.setup.n_classes
        gram = x @ x.T
        ridge = (2 * gram.diagonal().mean() + 1e-9) * np.eye(len(x))
        self.fitted.weights = x.T @ np.linalg.solve(gram + ridge, targets)


def _reduce(covariances: FloatArray, basis: FloatArray) -> FloatArray:
    reduced = basis.T @ covariances @ basis
    power = np.trace(reduced, axis1=-2, axis2=-1)[:, None, None] / basis.shape[1]
    return reduced + (0.01 * power + 1e-30) * np.eye(basis.shape[1])


def _tangent(covariances: FloatArray, reference: FloatArray) -> FloatArray:
    whitener = powm(reference, -0.5)
    logs = logm(whitener @ covariances @ whitener)
    rows, columns = np.triu_indices(logs.shape[-1])
    vectors = logs[..., rows, columns] * np.where(rows == columns, 1, np.sqrt(2))
    return vectors.reshape(*covariances.shape[:-3], -1)
