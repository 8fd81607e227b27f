"""Scores and live values as LSL streams with labelled channels."""

import math

import pylsl

from bci_online.core.wire.messages import ErdFrame, Intent, Live, Message, Reward, Score, State

INTENT_LABELS = ["predicted", "confidence"]
REWARD_LABELS = ["trial", "valid", "rewarded", "label", "erd", "threshold", "laterality"]
TRUST_LABELS = ["trial", "trusted", "reason", "repaired"]
_OWN_ID = "bci-online:"
_TYPES = ("Scores", "Trust", "Rewards", "Intents")


def is_output(found: pylsl.StreamInfo) -> bool:
    """Whether it carries some server's results, which look like markers but are no cues."""
    return found.source_id().startswith(_OWN_ID) and found.type() in _TYPES


class LslOutput:
    """The streams appear as soon as the classes are known.

    Apps count on the channels of `name` and `name-live`, so trust has streams of its own.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._classes: list[str] = []
        self._outlets: dict[str, pylsl.StreamOutlet] = {}

    def send(self, message: Message, payload: bytes) -> None:
        if isinstance(message, State) and message.classes and message.classes != self._classes:
            self._open(message.classes)
        elif type(message) is Score and self._outlets:
            predicted = self._classes.index(message.predicted) if message.predicted else -1
            self._push(message, [message.trial, message.valid, predicted])
            trusted, repaired = message.valid and message.trusted, ",".join(message.repaired)
            texts = [str(message.trial), str(int(trusted)), message.reason or "", repaired]
            self._outlets["trust"].push_sample(texts, message.t)
        elif isinstance(message, Live) and self._outlets:
            self._push(message, [message.trial or 0])
            self._outlets["valid"].push_sample([message.valid], message.t)
            if message.active is not None and "active" in self._outlets:
                self._outlets["active"].push_sample([message.active], message.t)
                self._outlets["control"].push_sample([message.control or 0.0], message.t)
        elif isinstance(message, Intent) and message.topic in self._outlets:
            texts = [message.predicted, f"{message.confidence:.6f}"]
            self._outlets[message.topic].push_sample(texts, message.t)
        elif isinstance(message, Reward) and message.topic in self._outlets:
            label = self._classes.index(message.label) if message.label else -1
            measures = message.erd, message.threshold, message.laterality
            values: list[float] = [message.trial, message.valid, message.rewarded, label]
            self._outlets["reward"].push_sample([*values, *map(_or_nan, measures)], message.t)
        elif isinstance(message, ErdFrame) and message.topic in self._outlets:
            values = [message.trial, message.level, _or_nan(message.erd)]
            self._outlets["erd"].push_sample(values, message.t)
        if isinstance(message, State) and message.erd and "reward" not in self._outlets:
            self._outlets |= {
                Reward.topic: _outlet(f"{self._name}-reward", REWARD_LABELS, "Rewards"),
                ErdFrame.topic: _outlet(f"{self._name}-erd", ["trial", "level", "erd"], "Rewards"),
            }
        if isinstance(message, State) and message.self_paced and "active" not in self._outlets:
            self._outlets |= {
                Intent.topic: _outlet(f"{self._name}-intent", INTENT_LABELS, "Intents", "string"),
                "active": _outlet(f"{self._name}-active", ["active"], "Intents"),
                "control": _outlet(f"{self._name}-control", ["control"], "Intents"),
            }

    def close(self) -> None:
        self._outlets.clear()

    def _push(self, message: Score | Live, first: list[float]) -> None:
        values = [*first, message.confidence, message.bar or 0.0, *message.probabilities.values()]
        self._outlets[message.topic].push_sample(values, message.t)

    def _open(self, classes: list[str]) -> None:
        self._classes = classes
        shared = ["confidence", "bar", *(f"p_{name}" for name in classes)]
        self._outlets = {
            Score.topic: _outlet(self._name, ["trial", "valid", "predicted", *shared]),
            Live.topic: _outlet(f"{self._name}-live", ["trial", *shared]),
            "trust": _outlet(f"{self._name}-trust", TRUST_LABELS, "Trust", "string"),
            "valid": _outlet(f"{self._name}-valid", ["valid"], "Trust"),
        }


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else value


def _outlet(
    name: str, labels: list[str], kind: str = "Scores", number_format: str = "double64"
) -> pylsl.StreamOutlet:
    info = pylsl.StreamInfo(name, kind, len(labels), 0.0, number_format, _OWN_ID + name)
    info.set_channel_labels(labels)
    return pylsl.StreamOutlet(info)
