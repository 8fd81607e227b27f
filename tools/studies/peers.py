"""The standard pipelines that the studies compare with, from MNE and pyRiemann.

Each takes epochs as (trials, channels, samples), and predicts the test files' trials in order.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.decoding import CSP
from pyriemann.estimation import Covariances
from pyriemann.geometry.base import invsqrtm
from pyriemann.geometry.geodesic import geodesic_riemann
from pyriemann.geometry.mean import mean_riemann
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci_online.core.arrays import FloatArray, IntArray

BAND = (8.0, 30.0)


class Epochs(NamedTuple):
    """One file's trials, band-passed."""

    data: FloatArray
    labels: IntArray

    @classmethod
    def of(cls, epochs: Sequence[FloatArray], labels: IntArray, sfreq: float) -> "Epochs":
        sections = signal.butter(4, BAND, "bandpass", fs=sfreq, output="sos")
        return cls(signal.sosfiltfilt(sections, np.array(epochs)), labels)


def csp_lda() -> Any:
    mne.set_log_level("ERROR")
    return make_pipeline(CSP(n_components=4, log=True), LinearDiscriminantAnalysis())


def tangent_space() -> Any:
    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def static(make: Callable[[], Any], training: Sequence[Epochs], test: Sequence[Epochs]) -> IntArray:
    known, labels = map(np.concatenate, zip(*training, strict=True))
    return np.asarray(make().fit(known, labels).predict(np.concatenate([e.data for e in test])))


def recentred(training: Sequence[Epochs], test: Sequence[Epochs]) -> IntArray:
    """The tangent space, with each file centred on its own mean (Zanini et al., 2018).

    A test file's mean is that of its trials so far, the scored one included. It needs no labels.
    """
    known = [Covariances("oas").transform(own.data) for own in training]
    centred = np.concatenate([_whitened(own, mean_riemann(own)) for own in known])
    pipeline = make_pipeline(TangentSpace(), LogisticRegression())
    pipeline.fit(centred, np.concatenate([own.labels for own in training]))
    unknown = []
    for file in test:
        covariances = Covariances("oas").transform(file.data)
        mean = covariances[0]
        for count, covariance in enumerate(covariances, 1):
            mean = geodesic_riemann(mean, covariance, 1 / count)
            unknown.append(_whitened(covariance, mean))
    return np.asarray(pipeline.predict(np.array(unknown)))


def _whitened(covariances: FloatArray, mean: FloatArray) -> FloatArray:
    whitener = invsqrtm(mean)
    return np.asarray(whitener @ covariances @ whitener)


PEERS: dict[str, Callable[[Sequence[Epochs], Sequence[Epochs]], IntArray]] = {
    "CSP + LDA": partial(static, csp_lda),
    "tangent space": partial(static, tangent_space),
    "re-centred": recentred,
}
