"""Tries a user's decoder on noise, so that its faults show before anyone's time is spent."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from bci_online.core.errors import DataError, FileError, OptionError
from bci_online.decoders import decoder_names, make_decoder
from bci_online.decoders.contract import Setup, TrainingSet
from bci_online.decoders.foreign.catalogue import Recipe
from bci_online.decoders.foreign.decoder import Input
from bci_online.decoders.foreign.estimator import EstimatorDecoder
from bci_online.storage.user_code.estimator_file import as_given, estimator_bytes, needed_trust
from bci_online.storage.user_code.trust import trust_also

TRIALS_PER_CLASS = 12
MOST_TRIALS = 200
MICROVOLTS = 10.0
TOLERANCE = 1e-7


def rehearse(
    name: str | Recipe, setup: Setup, params: Mapping[str, Any], n_trials: int | None = None
) -> None:
    """Refuse a decoder that does not fit this signal, or whose model could not be kept.

    `n_trials` is how many the calibration will have, if that is known.
    """
    if not (isinstance(name, Recipe) or name in decoder_names()):
        return
    if not isinstance(decoder := make_decoder(name, setup, params), EstimatorDecoder):
        return
    twin, few = copy.copy(decoder), TRIALS_PER_CLASS * setup.n_classes
    try:
        decoder.fit(training := _noise(decoder, few))
    except DataError:  # It may need more trials than that, or features that tell the classes apart.
        count = min(max(few, n_trials or MOST_TRIALS), MOST_TRIALS)
        decoder.fit(training := _noise(decoder, count, contrast=0.5))
    (unseen,) = _noise(decoder, 1).trials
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


def _noise(decoder: EstimatorDecoder, count: int, contrast: float = 0.0) -> TrainingSet[Input]:
    """Each class has its own channels stronger, by the share `contrast`."""
    setup, random = decoder.setup, np.random.default_rng(count)
    labels, rows = (np.arange(n) % setup.n_classes for n in (count, len(setup.channels)))
    sizes = (MICROVOLTS * (1 + contrast * (rows == label))[:, None] for label in labels)
    trials = [decoder.prepare(random.normal(0, s, (len(rows), setup.n_samples))) for s in sizes]
    return TrainingSet(trials, labels, np.zeros_like(labels))
