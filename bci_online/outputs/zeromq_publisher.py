"""The ZeroMQ publisher: two frames, the topic and a JSON object."""

import msgspec
import zmq

from bci_online.core.wire.encoding import to_json
from bci_online.core.wire.messages import Message, Quality
from bci_online.outputs.zeromq_sockets import Sockets


class Publisher:
    """A subscriber that freezes loses messages beyond ZeroMQ's queue of 1000, and delays no one."""

    def __init__(self, sockets: Sockets, address: str, *, may_send_eeg: bool) -> None:
        self._socket = sockets.bind(zmq.PUB, address, "--pub")
        self._may_send_eeg = may_send_eeg
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def send(self, message: Message, payload: bytes) -> None:
        if isinstance(message, Quality) and not self._may_send_eeg:
            payload = to_json(msgspec.structs.replace(message, traces=[], spectra=[]))
        self._socket.send(message.topic.encode(), zmq.SNDMORE)
        self._socket.send(payload)

    def close(self) -> None:
        self._socket.close()
