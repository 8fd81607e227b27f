"""Gives the participant's screen only what it draws, alike for true and for sham feedback."""

from typing import Any

import msgspec

from bci_online.core.wire.commands import Reply
from bci_online.core.wire.encoding import to_json

_STATE = ("status", "mode", "classes", "directions", "feedback", "markers", "wording", "self_paced")
_FIELDS = {
    "state": _STATE,
    "score": ("trial", "valid", "predicted", "confidence", "unsure", "early"),
    "live": ("trial", "valid", "probabilities", "confidence", "cursor"),
    "reward": ("trial", "label", "valid", "rewarded"),
    "erd": ("trial", "label", "valid", "level"),
    "intent": ("predicted",),
    "outcome": ("trial", "result", "reached"),
    "cue": ("seq", "trial", "phase", "label", "at", "duration"),
}
_REPLACEABLE = ("score", "live", "reward", "erd")
TOPICS = frozenset([*_FIELDS, "sham"])


class Blinding:
    """One for each screen. Until it has seen a session's state, it passes none of its feedback."""

    def __init__(self) -> None:
        self._session: str | None = None
        self._is_sham, self._state_time = False, float("-inf")

    def message(self, topic: str, payload: bytes) -> tuple[str, dict[str, Any]] | None:
        message = msgspec.json.decode(payload)
        if topic == "state" and message["t"] >= self._state_time:
            self._session, self._is_sham = message["session"], message["sham"]
            self._state_time = message["t"]
        elif topic == "sham":
            topic, message["early"], message["cursor"] = message["replaces"], False, None
            message["label"] = message["predicted"]  # For ERD, where it is the cue.
        elif topic in _REPLACEABLE and (self._is_sham or message["session"] != self._session):
            return None
        if topic not in _FIELDS:
            return None
        return topic, {name: message[name] for name in ("session", "t", *_FIELDS[topic])}

    def reply(self, reply: Reply) -> Reply:
        kept: Reply = {
            name: reply[name] for name in ("ok", "code", "error", "now") if name in reply
        }
        if "state" in reply and (state := self._encoded("state", reply["state"])):
            kept["state"] = state[1]
        if "messages" in reply:
            passed = (self._encoded(own["topic"], own["message"]) for own in reply["messages"])
            kept["messages"] = [{"topic": own[0], "message": own[1]} for own in passed if own]
        return kept

    def _encoded(self, topic: str, message: object) -> tuple[str, dict[str, Any]] | None:
        return self.message(topic, to_json(message)) if topic in TOPICS else None
