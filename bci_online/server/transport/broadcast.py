"""Stamps each message, encodes it once and hands it to every output."""

from collections import Counter, deque
from collections.abc import Sequence

import msgspec
import pylsl

from bci_online.core.limits import MAX_TRIALS
from bci_online.core.wire.counting import rejected_trials
from bci_online.core.wire.encoding import to_json
from bci_online.core.wire.messages import Cue, Message, Outcome, Reject, Score, ShamFeedback
from bci_online.outputs.output import Output

HISTORY_TOPICS = (
    *("score", "compare", "collected", "update", "weights", "reject", "warning"),
    *("intent", "outcome"),
)
MOST_HISTORY = 10_000
LATEST_CUES = 16


class Broadcast:
    def __init__(self) -> None:
        self.outputs: list[Output] = []
        self.begin("")

    def begin(self, session: str, earlier: Sequence[Message] = ()) -> None:
        """Start counting for a session, after the messages that it already has."""
        self.session = session
        self.scores: deque[Score] = deque(maxlen=MAX_TRIALS)
        self.outcomes: deque[Outcome] = deque(maxlen=MAX_TRIALS)
        self.rejects: list[Reject] = []
        self._sent = Counter[str]()
        self._history: deque[tuple[str, bytes]] = deque(maxlen=MOST_HISTORY)
        self._cues: deque[tuple[str, bytes]] = deque(maxlen=LATEST_CUES)
        for message in earlier:
            self._sent[message.topic] = max(message.seq, self._sent[message.topic])
            self._remember(message, to_json(message))
        self._cues.clear()

    def publish(self, message: Message) -> bytes:
        self._sent[message.topic] += 1
        message.seq, message.session = self._sent[message.topic], self.session
        message.t = pylsl.local_clock()
        payload = to_json(message)
        for output in self.outputs:
            output.send(message, payload)
        self._remember(message, payload)
        return payload

    @property
    def rejected(self) -> set[int]:
        return rejected_trials(self.rejects)

    def history(self) -> list[dict[str, object]]:
        kept = (*self._history, *self._cues)
        return [{"topic": topic, "message": msgspec.Raw(payload)} for topic, payload in kept]

    def _remember(self, message: Message, payload: bytes) -> None:
        if type(message) is Score:
            self.scores.append(message)
        elif isinstance(message, Outcome):
            self.outcomes.append(message)
        elif isinstance(message, Reject):
            self.rejects.append(message)
        is_sham_score = isinstance(message, ShamFeedback) and message.replaces == "score"
        if message.topic in HISTORY_TOPICS or is_sham_score:
            self._history.append((message.topic, payload))
        elif isinstance(message, Cue):
            self._cues.append((message.topic, payload))
