"""Turns the samples of any marker stream into texts."""

import numpy as np
import pylsl

from bci_online.ground.arrays import FloatArray
from bci_online.ground.limits import MAX_MARKER_LENGTH
from bci_online.ground.markers import marker_text
from bci_online.ground.recording import Marker
from bci_online.sources.description import channel_facts

LONGEST_HOLD_STEP_SECONDS = 0.5


class MarkerTexts:
    def __init__(self, stream: pylsl.StreamInfo) -> None:
        labels = channel_facts(stream, "label")
        numeric = stream.channel_format() != pylsl.cf_string
        # MNE-LSL's player has a channel for each annotation, which is non-zero at its onset.
        one_hot = numeric and all(labels) and stream.type().casefold() == "annotations"
        self._labels = labels if one_hot else None
        rate = stream.nominal_srate()
        self._hold_step = min(1.5 / rate, LONGEST_HOLD_STEP_SECONDS) if rate > 0 else -1.0
        self._last = Marker(-np.inf, "")

    def read(self, values: np.ndarray, stamps: FloatArray) -> list[Marker]:
        markers = []
        for sample, stamp in zip(values.tolist(), stamps.tolist(), strict=True):
            if self._labels:
                pairs = zip(self._labels, sample, strict=True)
                markers += [Marker(stamp, marker_text(label)) for label, value in pairs if value]
                continue
            value = sample[0][:MAX_MARKER_LENGTH] if isinstance(sample[0], bytes) else sample[0]
            marker = Marker(stamp, marker_text(value))
            # A stream with a rate holds each value for several samples.
            held = (
                marker.text == self._last.text and abs(stamp - self._last.time) <= self._hold_step
            )
            self._last = marker
            if marker.text and not held:
                markers.append(marker)
        return markers
