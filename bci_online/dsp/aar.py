"""Adaptive autoregressive parameters, from a Kalman filter whose state is a random walk."""

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.dsp.compiled import compiled


def adaptive_autoregression(signals: FloatArray, order: int, update: float) -> FloatArray:
    """Return (rows, samples, order): the weights of x(n - 1), x(n - 2), ... that predict x(n).

    `update` sets both the walk's variance, as a share of the state's mean variance, and how fast
    the variance of the innovations is forgotten. The result does not depend on a row's scale.
    """
    spread = np.sqrt((signals**2).mean(axis=1, keepdims=True))
    scaled = np.divide(signals, spread, out=np.zeros(signals.shape), where=spread > 0)
    parameters = np.zeros((*signals.shape, order))
    compiled(_kalman, _kalman_on_all_rows)(scaled, float(update), parameters)
    return parameters


def _kalman(signals: FloatArray, update: float, parameters: FloatArray) -> None:
    n_rows, n_samples, order = parameters.shape
    for row in range(n_rows):
        covariance, leverage, noise = np.zeros((order, order)), np.zeros(order), 1.0
        for i in range(order):
            covariance[i, i] = 1.0
        for n in range(order, n_samples):
            innovation, uncertainty, trace = signals[row, n], 0.0, 0.0
            for i in range(order):
                innovation -= parameters[row, n - 1, i] * signals[row, n - 1 - i]
                leverage[i] = 0.0
                for j in range(order):
                    leverage[i] += covariance[i, j] * signals[row, n - 1 - j]
                uncertainty += leverage[i] * signals[row, n - 1 - i]
            noise = (1 - update) * noise + update * innovation * innovation
            total = uncertainty + noise + 1e-30
            for i in range(order):
                parameters[row, n, i] = parameters[row, n - 1, i] + leverage[i] * innovation / total
                for j in range(order):
                    covariance[i, j] -= leverage[i] * leverage[j] / total
                trace += covariance[i, i]
            # Without a signal the walk would grow for ever; it stops at the first uncertainty.
            for i in range(order):
                covariance[i, i] += update * min(trace / order, 1.0)


def _kalman_on_all_rows(signals: FloatArray, update: float, parameters: FloatArray) -> None:
    """The same recursion for numpy, whose cost lies in the number of calls and not of rows."""
    n_rows, n_samples, order = parameters.shape
    covariance, noise = np.tile(np.eye(order), (n_rows, 1, 1)), np.ones(n_rows)
    variances, state = np.einsum("rii->ri", covariance), np.zeros((n_rows, order))
    for n in range(order, n_samples):
        past = signals[:, n - order : n][:, ::-1]
        innovation = signals[:, n] - np.vecdot(state, past)
        leverage = np.vecdot(covariance, past[:, None])
        noise = (1 - update) * noise + update * innovation * innovation
        total = (np.vecdot(leverage, past) + noise + 1e-30)[:, None]
        parameters[:, n] = state = state + leverage * innovation[:, None] / total
        covariance -= leverage[:, None] * leverage[:, :, None] / total[:, None]
        variances += update * np.minimum(np.add.reduce(variances, 1, keepdims=True) / order, 1.0)
