"""Stamps each message, encodes it once and hands it to every output."""

import logging
from collections import Counter, deque
from collections.abc import Sequence

import msgspec
import pylsl

from bci_online.core.limits import MAX_TRIALS
from bci_online.core.wire.counting import rejected_trials
from bci_online.core.wire.encoding import to_json
from bci_online.core.wire.field_names import with_field_names
from bci_online.core.wire.messages import Cue, Fault, Message, Outcome, Reject, Score, ShamFeedback
from bci_online.outputs.output import Output

HISTORY_TOPICS = (
    *("score", "compare", "collected", "update", "weights", "reject", "warning"),
    *("intent", "outcome", "reward", "action"),
)
MOST_HISTORY = 10_000
LATEST_CUES = 16

_log = logging.getLogger(__name__)


class Broadcast:
    def __init__(self, names_fields: bool = False) -> None:
        self._names_fields = names_fields
        self.outputs: list[Output] = []
        self.faults: list[Fault] = []
        """About outputs that were dropped; whoever publishes takes them and sends them on."""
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
            self._remember(message, self._for_apps(message, to_json(message)))
        self._cues.clear()

    def publish(self, message: Message) -> bytes:
        """Return the JSON to record. Like the terminal, it keeps the message's own words."""
        self._sent[message.topic] += 1
        message.seq, message.session = self._sent[message.topic], self.session
        message.t = pylsl.local_clock()
        recorded = to_json(message)
        payload = self._for_apps(message, recorded)
        for output in tuple(self.outputs):
            try:
                output.send(message, payload)
            except Exception as error:  # No output may end a participant's session.
                self._drop(output, error)
        self._remember(message, payload)
        return recorded

    @property
    def rejected(self) -> set[int]:
        return rejected_trials(self.rejects)

    def history(self) -> list[dict[str, object]]:
        kept = (*self._history, *self._cues)
        return [{"topic": topic, "message": msgspec.Raw(payload)} for topic, payload in kept]

    def _for_apps(self, message: Message, payload: bytes) -> bytes:
        sent = with_field_names(message, payload) if self._names_fields else message
        return payload if sent is message else to_json(sent)

    def _drop(self, output: Output, error: Exception) -> None:
        name = type(output).__name__.strip("_")
        _log.error("The output %s failed.", name, exc_info=error)
        self.outputs.remove(output)  # In place: the session before may be taken up again.
        message = f"The output {name} failed ({error!r}) and gets no more; the session goes on."
        self.faults.append(Fault(code="output-failed", message=message))

    def _remember(self, message: Message, payload: bytes) -> None:
        if type(message) is Score:
            self.scores.append(message)
        elif isinstance(message, Outcome):
            self.outcomes.append(message)
        elif isinstance(message, Reject):
            self.rejects.append(message)
        is_sham_score = isinstance(message, ShamFeedback) and message.replaces in HISTORY_TOPICS
        if message.topic in HISTORY_TOPICS or is_sham_score:
            self._history.append((message.topic, payload))
        elif isinstance(message, Cue):
            self._cues.append((message.topic, payload))
