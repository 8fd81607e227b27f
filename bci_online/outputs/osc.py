"""Scores, live values and cues as OSC, for Max, Pure Data and TouchDesigner."""

import socket
from contextlib import suppress

from pythonosc.osc_message_builder import build_msg

from bci_online.ground.errors import OptionError
from bci_online.ground.messages import Cue, Live, Message, Score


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
        values: list[int | float | str]
        if type(message) is Score:
            values = [
                message.trial,
                message.predicted or "",
                message.confidence,
                message.bar or 0.0,
            ]
            values += message.probabilities.values()
        elif isinstance(message, Live):
            values = [message.trial or 0, message.confidence, message.bar or 0.0]
            values += message.probabilities.values()
        elif isinstance(message, Cue):
            values = [message.trial, message.phase, message.label or "", message.at - message.t]
            values.append(float(message.duration))
        else:
            return
        with suppress(OSError):  # UDP: an app that is not listening yet is no fault.
            self._socket.sendto(build_msg(f"/bci/{message.topic}", values).dgram, self._target)

    def close(self) -> None:
        self._socket.close()
