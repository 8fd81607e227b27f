"""What every output does."""

from typing import Protocol

from bci_online.core.wire.messages import Message


class Output(Protocol):
    def send(self, message: Message, payload: bytes) -> None:
        """Pass a message on without blocking; `payload` is its JSON."""

    def close(self) -> None: ...
