"""Gives each live frame a value to steer by, which is exactly zero at rest."""

from collections.abc import Mapping

import numpy as np

from bci_online.core.signal.marker_classes import bar_sign
from bci_online.core.wire.messages import Live, Message
from bci_online.engine.intents.detector import IntentDetector
from bci_online.engine.parts.part import Messages, Part

RAMP = 0.5
"""From 0 at the threshold of an intent to 1 this far above, in standard deviations of rest."""


class Control(Part):
    def __init__(self, detector: IntentDetector, directions: Mapping[str, str]) -> None:
        self._detector, self._classes = detector, detector.classes
        self._signs: list[int] | None = [1] if len(self._classes) == 1 else None
        if len(self._classes) == 2:
            sign = bar_sign({name: directions[name] for name in self._classes})
            self._signs = [-sign, sign]

    def on_message(self, message: Message) -> Messages:
        if isinstance(message, Live):
            values = np.zeros(len(self._classes))
            if message.valid and (leader := self._detector.leader):
                values[leader[0]] = min(leader[1] / RAMP, 1.0)
            message.controls = dict(zip(self._classes, values.tolist(), strict=True))
            message.control = float(values @ self._signs) if self._signs else None
        return ()
