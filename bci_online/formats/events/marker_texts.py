"""Turns the samples of any marker stream into texts, live and in XDF files alike."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from bci_online.core.limits import MAX_MARKER_LENGTH
from bci_online.core.signal.marker_classes import direction_of, marker_text
from bci_online.core.signal.recording import Marker
from bci_online.formats.events.triggers import RestingLevel, TriggerSteps

_LONGEST_HOLD_STEP_SECONDS = 0.5
_SILENCE_SECONDS = 1.0
_REPEATS_OF_A_PORT = 3
_TIME_LABEL = re.compile(r"time|onset|latency|duration|index", re.IGNORECASE)
_VALUE_LABEL = re.compile(r"(marker|event|trigger)?[\s_]?(value|code)", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d+)?")
_CLOCK_READING = re.compile(r"\d{10,}|\d+\.\d+(e[+-]?\d+)?")


class MarkerTexts:
    def __init__(
        self, labels: Sequence[str], stream_type: str, is_text: bool, sfreq: float
    ) -> None:
        self._is_port = sfreq > 0 and not is_text and len(labels) == 1
        self._resting: RestingLevel | None = None
        self._steps: TriggerSteps | None = None
        self._sfreq, self._n_repeats = sfreq, 0
        holds = sfreq > 0 and stream_type.casefold() != "annotations"
        self._hold_step = min(1.5 / sfreq, _LONGEST_HOLD_STEP_SECONDS) if holds else -1.0
        self._last_stamp, self._last_texts = -math.inf, [""]
        self._labels, self._is_text = labels, is_text
        valued = [column for column, label in enumerate(labels) if _VALUE_LABEL.match(label)]
        untimed = [column for column, label in enumerate(labels) if not _TIME_LABEL.search(label)]
        self._columns = valued[:1] or untimed or [0]
        named = not is_text and all(labels)
        # MNE-LSL's player has a channel for each annotation, which is non-zero at its onset.
        self._is_one_hot = named and stream_type.casefold() == "annotations"
        self._may_be_one_hot = named and not valued and len(untimed) == len(labels) > 1

    def read(self, samples: Sequence[Sequence[Any]], stamps: Sequence[float]) -> list[Marker]:
        markers = []
        for sample, stamp in zip(samples, stamps, strict=True):
            if self._steps and abs(stamp - self._last_stamp) > _SILENCE_SECONDS + 1 / self._sfreq:
                markers += self._steps.finish()
                self._steps = None
            if self._steps is None:
                markers += self._as_event(sample, stamp)
            # Many streams declare a rate and send only events; a port keeps on sending its level.
            if self._is_port and self._n_repeats >= _REPEATS_OF_A_PORT:
                self._steps = self._steps or TriggerSteps(self._sfreq)
                markers += self._steps.feed(np.array(sample, np.float64), np.array([stamp]))
            self._last_stamp = stamp
        return markers

    def _as_event(self, sample: Sequence[Any], stamp: float) -> list[Marker]:
        if self._is_port and math.isfinite(sample[0]):
            self._resting = self._resting or RestingLevel(sample[0])
            sample = [self._resting.code(sample[0])]
        texts = self._texts(sample)
        # A stream with a rate holds each value for several samples.
        is_held = texts == self._last_texts and abs(stamp - self._last_stamp) <= self._hold_step
        self._last_texts, self._n_repeats = texts, (self._n_repeats + 1) * is_held
        return [] if is_held else [Marker(stamp, text) for text in texts]

    def _texts(self, sample: Sequence[str | bytes | float]) -> list[str]:
        if self._is_one_hot or (self._may_be_one_hot and set(sample) <= {0, 1, -1}):
            pairs = zip(self._labels, sample, strict=True)
            return [marker_text(label) for label, value in pairs if value]
        cells = [sample[column] for column in self._columns]
        texts = [marker_text(c[:MAX_MARKER_LENGTH] if isinstance(c, bytes) else c) for c in cells]
        first, *others = [text for text in texts if not _CLOCK_READING.fullmatch(text)] or texts[:1]
        # A further number is more likely a trial's than a cue's.
        worded = [text for text in others if direction_of(text) or not _NUMBER.fullmatch(text)]
        return [text for text in (first, *(worded if self._is_text else ())) if text]
