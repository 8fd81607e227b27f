"""Fires an intent when imagery begins, and tells each live frame how active the person is."""

from bci_online.core.rules import Rules
from bci_online.core.wire.messages import Live, Message
from bci_online.engine.intents.detector import DECISIONS_PER_SECOND, IntentDetector
from bci_online.engine.model import Model
from bci_online.engine.parts.part import Messages, Part
from bci_online.engine.sliding_windows import Frame


class Intents(Part):
    def __init__(self, model: Model, false_per_minute: float, rules: Rules, *, fires: bool) -> None:
        self.detector, self._fires = IntentDetector(model, false_per_minute, rules), fires

    def on_frame(self, frame: Frame) -> Messages:
        found = []
        if frame.paused:
            self.detector.hold()
        elif frame.is_due(DECISIONS_PER_SECOND):
            found = list(self.detector.update(frame.window, frame.time))
        return found if self._fires else ()

    def on_message(self, message: Message) -> Messages:
        if isinstance(message, Live):
            message.active = self.detector.active
        return ()
