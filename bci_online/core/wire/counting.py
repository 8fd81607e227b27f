"""Which trials count: the one rule for every figure, table and export.

The console has the same rule in web/static/console/counting.js, and a test holds the two equal.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Literal, Protocol, TypeVar, get_args

from bci_online.core.wire.messages import Reject, Update, Weights

LeftOut = Literal["invalid", "rejected", "with a hidden class"]


class TrialResult(Protocol):
    """A `score`, `compare`, `collected` or `outcome` message."""

    @property
    def trial(self) -> int: ...
    @property
    def label(self) -> str | None: ...
    @property
    def valid(self) -> bool: ...


ResultT = TypeVar("ResultT", bound=TrialResult)


def rejected_trials(rejects: Iterable[Reject]) -> set[int]:
    """Return the trials that stand rejected after these messages, given in the order sent."""
    last_word = {message.trial: message for message in rejects}
    return {trial for trial, message in last_word.items() if not message.undone}


def why_left_out(result: TrialResult, rejected: Collection[int]) -> LeftOut | None:
    """Return the first reason for which a trial does not count, or None if it counts."""
    if not result.valid:
        return "invalid"
    if result.trial in rejected:
        return "rejected"
    return "with a hidden class" if result.label is None else None


def counted(results: Iterable[ResultT], rejected: Collection[int] = ()) -> list[ResultT]:
    """Return the results that count: valid, labelled, and not rejected by the operator."""
    return [result for result in results if why_left_out(result, rejected) is None]


def left_out_words(results: Iterable[TrialResult], rejected: Collection[int]) -> str:
    """Return "1 invalid, 2 rejected", with each trial under one reason; empty if all count."""
    counts = Counter(why_left_out(result, rejected) for result in results)
    return ", ".join(f"{counts[why]} {why}" for why in get_args(LeftOut) if counts[why])


def standing_updates(
    updates: Iterable[Update], weights: Iterable[Weights], rejects: Sequence[Reject]
) -> list[Update]:
    """Return the band updates that no rejection has undone.

    After one, the decoder learns the later trials again and sends their weights again. An update
    that did not recur shows in those weights' bands.
    """
    rejected, bands = rejected_trials(rejects), {own.trial: own.bands for own in weights}
    first_revised = min((message.trial for message in rejects), default=float("inf"))

    def recurred(update: Update) -> bool:
        before = max((trial for trial in bands if trial < update.trial), default=-1)
        now = bands.get(before, update.previous_bands), bands.get(update.trial, update.bands)
        return now == (update.previous_bands, update.bands)

    kept = (update for update in updates if update.trial not in rejected)
    return [update for update in kept if update.trial < first_revised or recurred(update)]
