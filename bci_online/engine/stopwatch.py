"""Fills in how long the engine took, by a clock that its driver supplies."""

from collections.abc import Callable, Iterable, Iterator

from bci_online.core.wire.messages import Live, Message, Score, Update


def timed(messages: Iterable[Message], clock: Callable[[], float]) -> Iterator[Message]:
    """Give each update the time since the message before it, which is when learning began."""
    began = clock()
    for message in messages:
        if isinstance(message, Update):
            message.duration_ms = round(1000 * (clock() - began), 3)
        yield message
        if isinstance(message, Score | Live):
            began = clock()
