"""The real web service in front of a server whose every message the test writes."""

import time
from collections import Counter
from concurrent.futures import Future

import msgspec
import pylsl

from bci_online.core.wire.commands import Choices, GetChoices, GetHistory, GetState
from bci_online.core.wire.messages import (
    ChannelQuality,
    Cue,
    Outcome,
    Quality,
    Score,
    State,
    Weights,
)
from bci_online.web.service import WebService

TWO_WAYS = {"left": "left", "right": "right"}


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.01)
    return found


def score(trial, predicted="left", confidence=0.5, kind=Score, **fields):
    usual = {"label": "left", "valid": True, "reason": None, "artifact": False, "bar": None}
    fields = usual | {"decoder": "awssp", "probabilities": {}} | fields
    return kind(trial=trial, predicted=predicted, confidence=confidence, **fields)


def outcome(trial, result):
    reached = {"hit": "left", "miss": "right"}.get(result)
    return Outcome(trial=trial, label="left", result=result, reached=reached, cue_time=0, seconds=2)


def weights(trial, bands, threshold=30.0):
    curve = {"frequencies": [6, 40], "weights": [1, 2], "ddw": None}
    return Weights(trial=trial, bands=bands, threshold=threshold, **curve)


def quality(names, **verdicts):
    channels = [ChannelQuality(n, 9.0, 1.0, False, False, verdicts.get(n, "good")) for n in names]
    traces, spectra = [[0, 9] * 12] * len(names), [[0, 5, 9, 1]] * len(names)
    return Quality(channels=channels, trace_sfreq=50, traces=traces, spectra=spectra)


class Scripted:
    def __init__(self, **options):
        self.commands, self.history, self.files = [], [], {}
        self.refusal, self.answers = None, {}
        self.state = State(status="idle")
        self.choices = Choices([], [], [], [], [])
        self._counts = Counter()
        self.service = WebService(self._submit, self.files.get, **{"port": 0} | options)
        self.service.start()
        self.url = self.service.url.partition("?")[0]

    def publish(self, message):
        self._counts[message.topic] += 1
        message.seq, message.session = self._counts[message.topic], self.state.session
        message.t = pylsl.local_clock()
        if message.topic not in ("state", "live", "quality"):
            self.history.append({"topic": message.topic, "message": message})
        self.service.publish(message.topic, msgspec.json.encode(message))
        return message

    def become(self, **changes):
        self.state = msgspec.structs.replace(self.state, **changes)
        self.publish(self.state)

    def run(self, **changes):
        usual = {"status": "running", "mode": "feedback", "session": "one", "decoder": "awssp"}
        self.become(**usual | {"classes": [*TWO_WAYS], "directions": TWO_WAYS} | changes)

    def cue(self, phase, trial=1, label=None, ahead=0.0, duration=60.0):
        at = pylsl.local_clock() + ahead
        return self.publish(Cue(trial=trial, phase=phase, label=label, at=at, duration=duration))

    def received(self, kind):
        return [command for command in self.commands if isinstance(command, kind)]

    def _submit(self, command):
        self.commands.append(command)
        replies = {
            GetState: {"ok": True, "state": self.state},
            GetHistory: {"ok": True, "messages": [*self.history]},
            GetChoices: {"ok": True, "choices": self.choices},
        }
        if answer := self.answers.get(type(command)):
            replies[type(command)] = answer(command)
        otherwise = {"ok": False, "error": self.refusal} if self.refusal else {"ok": True}
        future = Future()
        future.set_result(replies.get(type(command), otherwise))
        return future
