"""Any decoder as a scikit-learn classifier of MNE epochs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.channels import fill_names, match_channels
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import SHORTEST_EPOCH_SECONDS, Setup, TrainingSet
from bci_online.engine.conditioning.epoch_checks import amplitude, likely_gain
from bci_online.engine.partial_window import detrended


class Classifier(ClassifierMixin, BaseEstimator):
    """Takes `mne.Epochs` cropped to the window, or an array (trials, channels, samples).

    An array needs `sfreq`, and `channels` where the decoder looks for C3 or C4. Epochs are given
    unfiltered. The classifier is static, and its probabilities are the decoder's own.
    """

    def __init__(
        self,
        decoder: str = "awssp",
        params: Mapping[str, Any] | None = None,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
    ) -> None:
        self.decoder, self.params, self.sfreq, self.channels = decoder, params, sfreq, channels

    def fit(self, X: Any, y: Any) -> "Classifier":
        epochs, sfreq, channels = self._read(X)
        self.classes_, labels, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(labels) != len(epochs) or len(counts) < 2 or counts.min() < 2:
            raise DataError(
                "y needs a label for each epoch, and two trials of two classes at least."
            )
        self.gain_ = likely_gain(float(np.median([amplitude(epoch, sfreq) for epoch in epochs])))
        setup = Setup(sfreq, channels, len(counts), epochs.shape[-1])
        self.decoder_ = make_decoder(self.decoder, setup, self.params)
        trials = [self.decoder_.prepare(self.gain_ * epoch) for epoch in epochs]
        self.decoder_.fit(TrainingSet(trials, labels, np.zeros_like(labels)))
        return self

    def predict_proba(self, X: Any) -> FloatArray:
        check_is_fitted(self)
        decoder, (epochs, sfreq, channels) = self.decoder_, self._read(X)
        if sfreq != decoder.setup.sfreq:
            raise DataError(f"fitted at {decoder.setup.sfreq:g} Hz, not {sfreq:g} Hz; resample.")
        picked = self.gain_ * epochs[:, match_channels(decoder.setup.channels, channels, "X")]
        return np.array([decoder.predict(decoder.prepare(epoch)) for epoch in picked])

    def predict(self, X: Any) -> np.ndarray:
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _read(self, X: Any) -> tuple[FloatArray, float, tuple[str, ...]]:
        # scikit-learn's splitters may hand Epochs on as a list of one-trial Epochs.
        parts = X if isinstance(X, list) else [X]
        if hasattr(parts[0], "get_data"):
            picked = [part.copy().load_data().pick("eeg", exclude="bads") for part in parts]
            data = np.concatenate([part.get_data() for part in picked])
            sfreq, names = picked[0].info["sfreq"], picked[0].ch_names
        elif self.sfreq is None:
            raise OptionError("an array does not say its rate; give Classifier(sfreq=...).")
        else:
            data, sfreq, names = np.array(X, dtype=np.float64), self.sfreq, self.channels
        if data.ndim != 3 or data.shape[-1] < SHORTEST_EPOCH_SECONDS * sfreq:
            raise DataError(f"X has shape {data.shape}; give (trials, channels, 0.5 s or more).")
        if not np.isfinite(data).all():
            raise DataError("X has values that are not finite; drop those epochs.")
        channels = fill_names([""] * data.shape[1] if names is None else names)
        if len(channels) != data.shape[1]:
            raise OptionError(f"X has {data.shape[1]} channels, not {len(channels)}; name each.")
        return np.array([detrended(epoch, sfreq)[0] for epoch in data]), float(sfreq), channels
