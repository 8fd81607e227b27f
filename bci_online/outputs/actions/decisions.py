"""Which published messages are decisions that a device may follow."""

from typing import NamedTuple

from bci_online.core.limits import LATE_MS
from bci_online.core.plans.device_actions import Trigger
from bci_online.core.wire.messages import Intent, Message, Reject, Reward, Score, ShamFeedback


class Decision(NamedTuple):
    trigger: Trigger
    label: str
    trial: int | None


class DecisionFilter:
    """In a sham run the outcome is the one that is shown, but the true signal must be sound."""

    def __init__(self, *, is_sham: bool) -> None:
        self._is_sham = is_sham
        self._true: Score | Reward | None = None
        self._rejected: set[int] = set()

    def decision_in(self, message: Message) -> Decision | None:
        """Take each message in the order of sending."""
        if isinstance(message, Reject):
            (self._rejected.discard if message.undone else self._rejected.add)(message.trial)
        elif isinstance(message, Intent):
            if not self._is_sham and message.latency_ms <= LATE_MS:
                return Decision("intent", message.predicted, None)
        elif isinstance(message, Score | Reward) and message.topic != "compare":
            if not self._is_sham:
                return self._decision(message, message)
            self._true = message
        elif isinstance(message, ShamFeedback):
            true = self._true
            if true and (message.replaces, message.trial) == (true.topic, true.trial):
                self._true = None
                return self._decision(true, message)
        return None

    def _decision(
        self, true: Score | Reward, shown: Score | Reward | ShamFeedback
    ) -> Decision | None:
        if not (true.valid and shown.valid) or true.late or true.trial in self._rejected:
            return None
        if isinstance(true, Reward):
            # With its class hidden, it may have been a rest trial.
            is_due = not isinstance(shown, Score) and shown.rewarded
            return Decision("reward", true.label, true.trial) if is_due and true.label else None
        if isinstance(shown, Reward) or shown.unsure or true.artifact or not true.trusted:
            return None
        if shown.predicted is None or true.label not in (None, shown.predicted):
            return None
        return Decision("score", shown.predicted, true.trial)
