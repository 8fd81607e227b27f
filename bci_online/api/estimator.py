"""Any decoder as a scikit-learn classifier of MNE epochs."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.defaults import DEFAULT_DECODER
from bci_online.core.errors import DataError, OptionError
from bci_online.core.signal.channels import fill_names, match_channels
from bci_online.core.signal.marker_classes import Classes, marker_text
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import SHORTEST_EPOCH_SECONDS, Setup, TrainingSet
from bci_online.engine.conditioning.epoch_checks import amplitude, likely_gain
from bci_online.engine.partial_window import detrended
from bci_online.storage.user_code.naming import named_decoder


class Classifier(ClassifierMixin, BaseEstimator):
    """One of our decoders as a scikit-learn classifier, for cross-validation or MOABB.

    `X` is unfiltered `mne.Epochs` cropped to the window, or an array (trials, channels, samples)
    in volts or microvolts. The probabilities are the decoder's own, with no temperature scaling.

    Parameters
    ----------
    decoder : str, default "awssp"
        A name from `--decoder`, but for "auto".
    params : dict, default None
        The decoder's parameters, as `--set` gives them.
    sfreq : float, default None
        The rate in Hz. An array needs it.
    channels : list of str, default None
        The names of an array's channels, for decoders that go by where electrodes lie.
    adapt : "off" or "unsupervised", default "off"
        With "unsupervised", each call of `predict` is a new session: the decoder scores the trials
        in their order, and adapts after each without its label. The fitted state does not change.
    classes : list of str, default None
        What was imagined, such as ["left", "right"], in the order of the sorted labels; `riemann`
        takes its prior from that. By default the labels or the Epochs' `event_id` say it.

    Attributes
    ----------
    classes_ : array of shape (classes,)
        The sorted labels, in the order of `predict_proba`'s columns.

    Examples
    --------
    >>> classifier = bci_online.Classifier("riemann", adapt="unsupervised")
    >>> accuracy = classifier.fit(epochs, labels).score(later_epochs, later_labels)
    """

    def __init__(
        self,
        decoder: str = DEFAULT_DECODER,
        params: Mapping[str, Any] | None = None,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        adapt: Literal["off", "unsupervised"] = "off",
        classes: Sequence[str] | None = None,
    ) -> None:
        self.decoder, self.params, self.sfreq, self.channels = decoder, params, sfreq, channels
        self.adapt, self.classes = adapt, classes

    def fit(self, X: Any, y: Any) -> "Classifier":
        """Fit the decoder afresh.

        Parameters
        ----------
        X : mne.Epochs, or array of shape (trials, channels, samples)
            The trials in time order, of 0.5 s or more.
        y : array of shape (trials,)
            Their labels: two classes or more, each at least twice.

        Returns
        -------
        Classifier
            Itself.
        """
        epochs, sfreq, channels = self._read(X)
        self.classes_, labels, counts = np.unique(y, return_inverse=True, return_counts=True)
        if len(labels) != len(epochs) or len(counts) < 2 or counts.min() < 2:
            raise DataError(
                "y needs a label for each epoch, and two trials of two classes at least."
            )
        self.gain_ = likely_gain(float(np.median([amplitude(epoch, sfreq) for epoch in epochs])))
        setup = Setup(sfreq, channels, len(counts), epochs.shape[-1], self._named(X, labels))
        self.decoder_ = make_decoder(named_decoder(self.decoder), setup, self.params)
        self._adapts()
        trials = [self.decoder_.prepare(self.gain_ * epoch) for epoch in epochs]
        self.decoder_.fit(TrainingSet(trials, labels, np.zeros_like(labels)))
        return self

    def predict_proba(self, X: Any) -> FloatArray:
        """Score trials, each from itself and, when adapting, those before it.

        Parameters
        ----------
        X : mne.Epochs, or array of shape (trials, channels, samples)
            The trials in time order, at the rate and in the unit of `fit`'s.

        Returns
        -------
        array of shape (trials, classes)
            Probabilities, in the order of `classes_`.
        """
        check_is_fitted(self)
        decoder, (epochs, sfreq, channels) = self.decoder_, self._read(X)
        if sfreq != decoder.setup.sfreq:
            raise DataError(f"fitted at {decoder.setup.sfreq:g} Hz, not {sfreq:g} Hz; resample.")
        picked = self.gain_ * epochs[:, match_channels(decoder.setup.channels, channels, "X")]
        if adapts := self._adapts():
            decoder = copy.deepcopy(decoder)
            decoder.start_session()
        found = []
        for trial in map(decoder.prepare, picked):
            found.append(decoder.predict(trial))
            if adapts:
                decoder.learn(trial, int(found[-1].argmax()), supervised=False)
        return np.array(found)

    def predict(self, X: Any) -> np.ndarray:
        """Decide each trial's class.

        Parameters
        ----------
        X : mne.Epochs, or array of shape (trials, channels, samples)
            As for `predict_proba`.

        Returns
        -------
        array of shape (trials,)
            The likeliest label of each.
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]

    def _adapts(self) -> bool:
        if self.adapt not in ("off", "unsupervised"):
            raise OptionError(
                f"adapt is '{self.adapt}'; choose off or unsupervised, as predict gets no labels."
            )
        if self.adapt != "off" and not self.decoder_.adapts:
            raise OptionError(f"{self.decoder_.name} has no adaptation; leave adapt off.")
        return self.adapt != "off"

    def _named(self, X: Any, labels: IntArray) -> Classes:
        """Give each class the texts that may tell what was imagined."""
        own = [marker_text(label) for label in self.classes_.tolist()]
        if self.classes is not None:
            if len(set(self.classes)) != len(self.classes) or len(self.classes) != len(own):
                raise OptionError(
                    f"classes is {list(self.classes)}, but y has {len(own)}; name each once."
                )
            return {name: (name,) for name in self.classes}
        events = [
            {code: name for name, code in part.event_id.items()}.get(code, "")
            for part in _parts(X)
            if hasattr(part, "event_id")
            for code in part.events[:, 2].tolist()
        ]
        # Events name the classes only where the labels follow them one to one.
        pairs = set(zip(labels.tolist(), events, strict=False))
        names = dict(pairs) if len(pairs) == len(own) == len(set(events)) else {}
        return {text: (names.get(index, text),) for index, text in enumerate(own)}

    def _read(self, X: Any) -> tuple[FloatArray, float, tuple[str, ...]]:
        if hasattr((parts := _parts(X))[0], "get_data"):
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


def _parts(X: Any) -> list[Any]:
    """scikit-learn's splitters may hand Epochs on as a list of one-trial Epochs."""
    return X if isinstance(X, list) and X else [X]
