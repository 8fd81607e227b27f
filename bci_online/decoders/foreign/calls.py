"""The one way into a user's code while it scores, so that its faults stay its own.

A live session puts a watchdog in the place of `Caller`, and journals each call that gave no
answer. Calls are counted, and a replay fails the same ones without making them.
"""

from collections.abc import Callable, Mapping
from typing import Literal, TypeVar

from bci_online.core.errors import DataError

ResultT = TypeVar("ResultT")
Purpose = Literal["trial", "frame"]
LONGEST_CAUSE = 200


class DecoderFault(DataError):
    """A user's decoder gave no usable answer. The text is the cause."""


class Caller:
    """Calls at once, and waits for as long as it takes."""

    def __init__(self, unanswered: Mapping[int, str] | None = None, n_calls: int = 0) -> None:
        """`unanswered` has, by their number from 1, the calls that are to fail, and why."""
        self.n_calls, self._unanswered = n_calls, unanswered or {}

    def ask(self, work: Callable[[], ResultT], purpose: Purpose) -> ResultT:
        """Return the result of work that a score or a frame waits for."""
        self._count()
        return guarded(work)

    def begin(self, work: Callable[[], ResultT]) -> Callable[[], ResultT]:
        """Start long work, if it can run beside the scoring; `collect` takes what is returned."""
        return work

    def collect(self, begun: Callable[[], ResultT]) -> ResultT:
        """Return the result of `begin`'s work. After a `DecoderFault` it may be asked for again."""
        self._count()
        return begun()

    def _count(self) -> None:
        self.n_calls += 1
        if self.n_calls in self._unanswered:
            raise DecoderFault(self._unanswered[self.n_calls])


def guarded(work: Callable[[], ResultT]) -> ResultT:
    try:
        return work()
    except DecoderFault:
        raise
    except (Exception, SystemExit) as error:
        raise DecoderFault(f"the decoder failed with {cause_of(error)}") from error


def cause_of(error: BaseException) -> str:
    """Return an error's kind and text as one short line."""
    text = " ".join(str(error).split())[:LONGEST_CAUSE].rstrip(".")
    return f"{type(error).__name__}: {text}" if text else type(error).__name__
