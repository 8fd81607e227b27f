"""The output that lets decisions move devices."""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pylsl

from bci_online.core.errors import StreamError
from bci_online.core.wire.messages import Fault, Message, Reject
from bci_online.engine.parts.false_control import NOT_BRAIN
from bci_online.outputs.actions.decisions import DecisionFilter
from bci_online.outputs.actions.interlock import Interlock


class ActionOutput:
    """The scoring thread starts actions and sends the heartbeat.

    A thread of its own ends them on time, even while the scoring thread is busy or hangs.
    """

    def __init__(
        self, interlock: Interlock, may_fire: Callable[[], bool], *, is_sham: bool
    ) -> None:
        self._interlock, self._may_fire = interlock, may_fire
        self._filter = DecisionFilter(is_sham=is_sham)
        self._turn, self._closing = threading.Condition(), False
        self._thread = threading.Thread(target=self._end_on_time, name="actions", daemon=True)
        self._thread.start()

    @contextmanager
    def held(self) -> Iterator[Interlock]:
        """Give the interlock to one thread at a time."""
        with self._turn:
            was_running = self._interlock.is_running
            try:
                yield self._interlock
            finally:
                if was_running or self._interlock.is_running:
                    self._turn.notify()

    def send(self, message: Message, payload: bytes) -> None:
        with self._disarming_on_error():
            self._follow(message)

    def _follow(self, message: Message) -> None:
        if (decision := self._filter.decision_in(message)) and self._may_fire():
            with self.held() as interlock:
                interlock.decide(decision)
        elif isinstance(message, Reject) and not message.undone:
            with self.held() as interlock:
                if interlock.is_running:
                    interlock.halt("reject")
        elif isinstance(message, Fault) and message.code == NOT_BRAIN:
            with self.held() as interlock:  # The device itself may be what the decoder follows.
                interlock.disarm(f"the warning {NOT_BRAIN}")

    def close(self) -> None:
        with self._turn:
            self._interlock.disarm("exit")
            self._interlock.close()
            self._closing = True
            self._turn.notify()

    def _end_on_time(self) -> None:
        with self._turn:
            while not self._closing:
                wait = math.inf
                with self._disarming_on_error():
                    wait = self._interlock.stop_expired() - pylsl.local_clock()
                self._turn.wait(None if wait == math.inf else max(wait, 0.0))

    @contextmanager
    def _disarming_on_error(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            logging.getLogger(__name__).exception("The actions failed.")
            with self._turn:
                self._interlock.fail(StreamError(f"they failed with {error!r}"))
