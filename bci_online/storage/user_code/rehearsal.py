"""Tries a user's decoder on noise, so that its faults show before anyone's time is spent."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from bci_online.core.errors import FileError, OptionError
from bci_online.decoders import decoder_names, make_decoder
from bci_online.decoders.contract import AnyDecoder, Setup, TrainingSet
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.decoders.foreign.estimator import EstimatorDecoder
from bci_online.storage.user_code.estimator_file import as_given, estimator_bytes, needed_trust
from bci_online.storage.user_code.trust import trust_also

TRIALS_PER_CLASS = 12
MICROVOLTS = 10.0
TOLERANCE = 1e-7


def rehearse(name: str | Recipe, setup: Setup, params: Mapping[str, Any]) -> None:
    """Refuse a decoder that does not fit this signal, or whose model could not be kept."""
    if isinstance(name, Recipe) or name in decoder_names():
        _rehearse(make_decoder(name, setup, params))


def _rehearse(decoder: AnyDecoder) -> None:
    if not isinstance(decoder, EstimatorDecoder):
        return
    setup, random = decoder.setup, np.random.default_rng(0)
    labels = np.arange(TRIALS_PER_CLASS * setup.n_classes) % setup.n_classes
    shape = (len(setup.channels), setup.n_samples)
    trials = [decoder.prepare(random.normal(0, MICROVOLTS, shape)) for _ in range(len(labels) + 1)]
    unseen, training = trials.pop(), TrainingSet(trials, labels, np.zeros_like(labels))
    twin = copy.copy(decoder)
    decoder.fit(training)
    contents, reopened = estimator_bytes(decoder.name, decoder.fitted.estimator)
    expected = decoder.predict(unseen)
    decoder.fitted.estimator = reopened
    if not np.allclose(decoder.predict(unseen), expected, rtol=0, atol=TOLERANCE):
        raise FileError(
            f"{decoder.name} cannot be saved, as it answers otherwise once it is opened again; "
            "keep all that it learns in its own attributes, and draw nothing at random to predict."
        )
    if decoder.params.refit_every and not hasattr(reopened, "partial_fit"):
        twin.fit(training)
        if not np.allclose(twin.predict(unseen), expected, rtol=0, atol=TOLERANCE):
            raise OptionError(
                f"{decoder.name} learns something else from the same trials each time, so its "
                "sessions could not be verified; seed it, or add --set refit_every=0."
            )
    trust_also(*map(as_given, needed_trust(contents)))
