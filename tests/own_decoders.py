"""Decoders as a user would bring them: estimators with good and bad habits, and small networks."""

import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import SGDClassifier

from bci_online.core.signal.marker_classes import classes_named
from bci_online.storage.user_code.naming import named_decoder
from tests.made_up import MOTOR, recording

RATE = 250


def tangent_space():
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    return make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())


def log_powers(X, sfreq=RATE):
    spectrum = np.abs(np.fft.rfft(X)) ** 2 / X.shape[-1] ** 2
    hz = np.fft.rfftfreq(X.shape[-1], 1 / sfreq)
    return np.log(spectrum[..., (hz >= 8) & (hz <= 24)].sum(axis=-1) + 1e-9)


class BandPower(ClassifierMixin, BaseEstimator):
    """With `shuffled`, its classes and columns are in another order, as scikit-learn allows."""

    def __init__(self, sfreq=RATE, shuffled=False):
        self.sfreq, self.shuffled = sfreq, shuffled

    def fit(self, X, y):
        self.lda_ = LinearDiscriminantAnalysis("lsqr", 0.1).fit(log_powers(X, self.sfreq), y)
        self.classes_ = np.roll(self.lda_.classes_, int(self.shuffled))
        self.n_samples_ = X.shape[-1]
        return self

    def predict_proba(self, X):
        return self.lda_.predict_proba(log_powers(X, self.sfreq))[:, self.classes_]


def shuffled(sfreq):
    return BandPower(sfreq, shuffled=True)


class WholeOnly(BandPower):
    def predict_proba(self, X):
        assert X.shape[-1] == self.n_samples_
        return super().predict_proba(X)


class Scribbler(BandPower):
    def fit(self, X, y):
        super().fit(X, y)
        X[:], y[:] = np.nan, 0
        return self

    def predict_proba(self, X):
        answer = super().predict_proba(X)
        X[:] = np.nan
        return answer


class Unseeded(BandPower):
    def fit(self, X, y):
        return super().fit(X * np.random.default_rng().uniform(1, 2, (len(X), 1, 1)), y)


class Incremental(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.sgd_ = SGDClassifier("log_loss", random_state=0).fit(log_powers(X), y)
        self.seen_ = []
        return self

    def partial_fit(self, X, y, classes):
        self.sgd_.partial_fit(log_powers(X), y, classes)
        self.seen_ += y.tolist()
        return self

    def decision_function(self, X):
        return self.sgd_.decision_function(log_powers(X)) / 100


class Moody(BandPower):
    """Each answer first takes the next of `moods`, which no replay could foresee."""

    moods = iter(())

    def predict_proba(self, X):
        answer, mood = super().predict_proba(X), next(Moody.moods, None)
        while mood == "spin":
            pass
        if mood == "sleep":
            time.sleep(5)
        if isinstance(mood, BaseException):
            raise mood
        return {"nan": answer * np.nan, "wide": np.ones((1, 3)) / 3, "logits": -answer}.get(
            mood, answer
        )


def network(
    path, weights=None, *, n_samples=None, sfreq=RATE, ending=None, external=False, batch="n"
):
    """Write an ONNX file: each channel's log power in 8-24 Hz, times (channels, classes).

    By default it compares C3 with C4 of `MOTOR`, for left and right. One that ends in a
    softmax gives the likeliest class first, as converted estimators do.
    """
    import onnx
    from onnx import TensorProto, helper, numpy_helper

    if weights is None:
        weights = np.zeros((len(MOTOR), 2))
        weights[[MOTOR.index("C3"), MOTOR.index("C4")]] = [[1, -1], [-1, 1]]
    n_channels, n_classes = weights.shape
    taps = signal.firwin(round(sfreq / 8) | 1, (8, 24), pass_zero=False, fs=sfreq)
    constants = {"taps": np.tile(taps, (n_channels, 1, 1)), "weights": weights, "floor": 1e-6}
    node = helper.make_node
    nodes = [
        node("Conv", ["eeg", "taps"], ["band"], group=n_channels),
        node("Mul", ["band", "band"], ["square"]),
        node("ReduceMean", ["square"], ["power"], axes=[2], keepdims=0),
        node("Add", ["power", "floor"], ["floored"]),
        node("Log", ["floored"], ["features"]),
        node("MatMul", ["features", "weights"], ["logits"]),
        node(ending or "Identity", ["logits"], ["out"]),
        node("ArgMax", ["out"], ["likeliest"], axis=1),
    ]
    graph = helper.make_graph(
        nodes,
        "band-power",
        [
            helper.make_tensor_value_info(
                "eeg", TensorProto.FLOAT, [batch, n_channels, n_samples or "t"]
            )
        ],
        [
            helper.make_tensor_value_info("likeliest", TensorProto.INT64, [batch, 1]),
            helper.make_tensor_value_info("out", TensorProto.FLOAT, [batch, n_classes]),
        ][ending != "Softmax" :],
        [numpy_helper.from_array(np.asarray(v, np.float32), name) for name, v in constants.items()],
    )
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    onnx.save(model, path, save_as_external_data=external, size_threshold=64, location="weights")
    return path


def trained_network(like, classes):
    """For that recording's rate and channels, by least squares on another recording."""
    source = recording(10 * len(classes), 9, classes, like.channels)
    starts = [round((marker.time + 0.5) * RATE) for marker in source.markers]
    windows = signal.detrend([source.data[:, start : start + 625] for start in starts])
    codes = list(classes_named(classes).values())
    targets = np.eye(len(classes))[[codes.index((marker.text,)) for marker in source.markers]]
    features = log_powers(windows)
    weights = np.linalg.lstsq(features, targets - targets.mean(axis=0))[0]
    with tempfile.TemporaryDirectory() as folder:
        return named_decoder(network(Path(folder) / "net.onnx", weights, sfreq=like.sfreq))
