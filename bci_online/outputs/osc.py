"""Scores, live values and cues as OSC, for Max, Pure Data and TouchDesigner."""

import socket
from contextlib import suppress
from typing import Any

from pythonosc.osc_message_builder import build_msg

from bci_online.core.errors import OptionError
from bci_online.core.wire.messages import (
    Cue,
    ErdFrame,
    Intent,
    Live,
    Message,
    Reward,
    Score,
    ShamFeedback,
)


class OscOutput:
    def __init__(self, address: str) -> None:
        host, _, port = address.rpartition(":")
        try:
            if not 0 < int(port) < 65536:
                raise ValueError(port)
            found = socket.getaddrinfo(host or "127.0.0.1", int(port), socket.AF_INET)
        except (OSError, ValueError):
            raise OptionError(f"--osc is '{address}'; write it like 127.0.0.1:9000.") from None
        self._target = found[0][4]
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)

    def send(self, message: Message, payload: bytes) -> None:
        if type(message) is Score:
            decision = [message.predicted or "", message.confidence, message.bar or 0.0]
            self._send("score", message.trial, *decision, *message.probabilities.values())
            verdict = [int(message.valid), int(message.valid and message.trusted)]
            self._send("trust", message.trial, *verdict, message.reason or "", *message.repaired)
        elif isinstance(message, Live):
            decision = [message.trial or 0, message.confidence, message.bar or 0.0]
            self._send("live", *decision, *message.probabilities.values())
            self._send("valid", int(message.valid))
            if message.active is not None:
                self._send("active", message.active)
            if message.controls is not None:
                self._send("control", message.control or 0.0, *message.controls.values())
        elif isinstance(message, Intent):
            self._send("intent", message.predicted, message.confidence)
        elif isinstance(message, Reward):
            self._send("reward", message.trial, int(message.rewarded), message.label or "")
        elif isinstance(message, ErdFrame):
            self._send("erd", message.trial, message.level)
        elif isinstance(message, ShamFeedback) and message.replaces == "reward":
            self._send("sham/reward", message.trial, int(message.rewarded), message.predicted or "")
        elif isinstance(message, ShamFeedback) and message.replaces == "erd":
            self._send("sham/erd", message.trial, message.level)
        elif isinstance(message, ShamFeedback):
            shown = [message.trial or 0, message.confidence, message.bar or 0.0]
            self._send(f"sham/{message.replaces}", *shown, *message.probabilities.values())
        elif isinstance(message, Cue):
            timing = [message.at - message.t, float(message.duration)]
            self._send("cue", message.trial, message.phase, message.label or "", *timing)

    def _send(self, name: str, *values: Any) -> None:
        with suppress(OSError):  # UDP: an app that is not listening yet is no fault.
            self._socket.sendto(build_msg(f"/bci/{name}", list(values)).dgram, self._target)

    def close(self) -> None:
        self._socket.close()
