"""Fits how much a decision on part of a trial is worth: `live` frames, and early scores."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from msgspec.structs import replace

from bci_online.analysis.calibration.training_trials import Examples
from bci_online.decoders.contract import AnyDecoder
from bci_online.decoders.foreign.calls import DecoderFault
from bci_online.engine.confidence import TemperatureScaling
from bci_online.engine.partial_window import detrended
from bci_online.engine.parts.early import EARLIEST_SECONDS
from bci_online.engine.sliding_windows import TRAILING_SECONDS

MOST_TRIALS = 120
PLACES = (0.0, 1.0, 0.33, 0.67)


def with_short_windows(
    whole: TemperatureScaling, examples: Examples, judges: Sequence[AnyDecoder]
) -> TemperatureScaling:
    """`judges` has, for each trial, a decoder that never saw it. Each gives one part of a kind."""
    sfreq, n_samples = examples.task.sfreq, examples.task.n_samples
    n_live, n_early = round(TRAILING_SECONDS * sfreq), round(EARLIEST_SECONDS * sfreq)
    if n_samples <= max(n_live, n_early) or judges[0].fixed_length:
        return whole
    trials, found = range(len(judges))[-MOST_TRIALS:], []
    with suppress(DecoderFault):
        for index in trials:
            place, epoch, judge = PLACES[index % len(PLACES)], examples.epochs[index], judges[index]
            start, stop = round(place * (n_samples - n_live)), round(place * (n_samples - n_early))
            parts = epoch[:, start : start + n_live], epoch[:, : n_early + stop // 2]
            found.append([judge.predict(judge.prepare(detrended(p, sfreq)[0])) for p in parts])
    if len(found) < len(trials):
        return whole
    labels = examples.labels[trials.start :]
    live, early = (TemperatureScaling.fit(own, labels) for own in np.swapaxes(found, 0, 1))
    return replace(
        whole,
        live_factor=live.exponent / whole.exponent,
        early_factor=early.exponent / whole.exponent,
    )
