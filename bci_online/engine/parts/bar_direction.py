"""Gives `bar` the sign of the screen: negative for the class that points left or down."""

from collections.abc import Mapping

from bci_online.core.signal.marker_classes import bar_sign
from bci_online.core.wire.messages import Live, Message, Score
from bci_online.engine.parts.part import Messages, Part


class BarDirection(Part):
    def __init__(self, directions: Mapping[str, str]) -> None:
        self._sign = bar_sign(directions)

    def on_message(self, message: Message) -> Messages:
        if isinstance(message, Score | Live) and message.bar:
            message.bar *= self._sign
        return ()
