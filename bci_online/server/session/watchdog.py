"""Runs a user's decoder on a thread of its own, so that a live session need not wait for ever."""

import ctypes
import queue
import threading
import time
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any

from bci_online.core.wire.messages import Fault
from bci_online.decoders.foreign.calls import Caller, DecoderFault, Purpose, ResultT, guarded
from bci_online.decoders.foreign.decoder import AnyForeignDecoder
from bci_online.engine.engine import Engine
from bci_online.storage.unanswered import Unanswered, foreign_decoders

MOST_STUCK = 8
FRAME_SECONDS = 0.05
"""What a frame may take on average. A slower decoder answers fewer, and the session keeps up."""
LONGEST_REFIT_SECONDS = 300.0


def watch(
    engine: Engine,
    journal: Callable[[Unanswered], None],
    warn: Callable[[Fault], None],
    refit_patience: float = 0.0,
) -> None:
    """Give each foreign decoder its deadline, and a refit `refit_patience` seconds more."""

    def record(number: int, call: int, cause: str) -> None:
        journal(Unanswered(engine.buffer.count, number, call, cause))

    for number, decoder in foreign_decoders(engine):
        decoder.call_through(Watchdog(decoder, partial(record, number), warn, refit_patience))


class _Abandoned(BaseException):
    """Raised inside code that has overrun, since a loop there would slow every other thread."""


class _Worker:
    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[tuple[Callable[[], Any], Future] | None] = (
            queue.SimpleQueue()
        )
        self.thread = threading.Thread(
            target=_work_through, args=(self._inbox,), name="decoder", daemon=True
        )
        self.thread.start()
        weakref.finalize(self, self._inbox.put, None)

    def submit(self, work: Callable[[], ResultT]) -> Future[ResultT]:
        outcome: Future[ResultT] = Future()
        self._inbox.put((work, outcome))
        return outcome

    def abandon(self) -> None:
        """That takes effect with its next line of Python; a call into C cannot be ended."""
        self._inbox.put(None)
        if self.thread.is_alive() and (ident := self.thread.ident):
            raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
            raise_in(ctypes.c_ulong(ident), ctypes.py_object(_Abandoned))


class _Refit:
    def __init__(self, work: Callable[[], Any]) -> None:
        self.worker, self.began, self.is_overdue = _Worker(), time.monotonic(), False
        self.outcome = self.worker.submit(work)

    def __call__(self) -> Any:
        return self.outcome.result()


class Watchdog(Caller):
    def __init__(
        self,
        decoder: AnyForeignDecoder,
        record: Callable[[int, str], None],
        warn: Callable[[Fault], None],
        refit_patience: float = 0.0,
    ) -> None:
        """`record` takes the number and the cause of each call that gave no answer."""
        super().__init__(n_calls=decoder.caller.n_calls)
        self._name, self._deadline = decoder.name, decoder.params.deadline
        self._record, self._warn = record, warn
        self._refit_deadline = self._deadline + refit_patience
        self._worker: _Worker | None = None
        self._stuck: list[threading.Thread] = []
        self._spare_seconds = self._deadline
        self._has_warned: set[str] = set()

    def ask(self, work: Callable[[], ResultT], purpose: Purpose) -> ResultT:
        self._count()
        began = time.monotonic()
        try:
            if purpose == "frame":
                self._spare_seconds = min(self._deadline, self._spare_seconds + FRAME_SECONDS)
                if self._spare_seconds <= 0:
                    raise DecoderFault("the decoder is too slow for 16 frames a second")
            return self._within_deadline(work)
        except DecoderFault as fault:
            self._record(self.n_calls, str(fault))
            if purpose == "frame":
                self._warn_once("frame", f"Some frames of {self._name} are invalid: {fault}.")
            raise
        finally:
            if purpose == "frame":
                self._spare_seconds -= time.monotonic() - began

    def begin(self, work: Callable[[], ResultT]) -> Callable[[], ResultT]:
        return _Refit(work)

    def collect(self, begun: Callable[[], ResultT]) -> ResultT:
        assert isinstance(begun, _Refit)
        self._count()
        if wait([begun.outcome], 0 if begun.is_overdue else self._refit_deadline).done:
            return begun()
        begun.is_overdue, cause = True, "a refit takes longer than a trial, so it takes effect late"
        if time.monotonic() - begun.began > LONGEST_REFIT_SECONDS:
            begun.worker.abandon()
            cause = "a refit never ended, so the decoder learns from no more labels"
        self._record(self.n_calls, cause)
        self._warn_once(cause, f"For {self._name}, {cause}.")
        raise DecoderFault(cause)

    def _within_deadline(self, work: Callable[[], ResultT]) -> ResultT:
        self._stuck = [thread for thread in self._stuck if thread.is_alive()]
        if len(self._stuck) >= MOST_STUCK:
            raise DecoderFault(f"the decoder is still stuck in {MOST_STUCK} earlier calls")
        worker = self._worker = self._worker or _Worker()
        try:
            return worker.submit(work).result(self._deadline)
        except TimeoutError:
            worker.abandon()
            self._worker, self._stuck = None, [*self._stuck, worker.thread]
            raise DecoderFault(
                f"the decoder was too slow, with no answer within {self._deadline:g} s"
            ) from None

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self._has_warned:
            self._has_warned.add(kind)
            self._warn(Fault(code="decoder", message=message))


def _work_through(inbox: "queue.SimpleQueue[tuple[Callable[[], Any], Future] | None]") -> None:
    with suppress(_Abandoned):
        while job := inbox.get():
            try:
                job[1].set_result(guarded(job[0]))
            except DecoderFault as fault:
                job[1].set_exception(fault)
            del job
