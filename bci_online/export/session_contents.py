"""Turns a session's markers, scores and rejections into events, and names its bad channels."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from bci_online.analysis.calibration.signal import BAD_SHARE_OF_TRIALS
from bci_online.core.errors import BciError
from bci_online.core.signal.channels import find_channel
from bci_online.core.signal.marker_classes import canonical_marker
from bci_online.core.signal.recording import Entry, Recording
from bci_online.core.wire.counting import TrialResult, rejected_trials, why_left_out
from bci_online.core.wire.messages import (
    ActionEvent,
    Collected,
    Intent,
    Outcome,
    Reject,
    Reward,
    Score,
    ShamFeedback,
)
from bci_online.engine.markers_to_cues import Cues
from bci_online.export.contents import Contents, Event, signal_contents
from bci_online.export.timeline import Timeline
from bci_online.storage import manifest as names
from bci_online.storage.read_session import StoredSession

REJECTED, INVALID, SCORE = "BAD_rejected", "BAD_invalid", "score_"
BLANKED = "BAD_blank"
UNFINISHED = "the session was cut off during this trial"
_COMMANDS = {
    "pause": "session_paused",
    "resume": "session_resumed",
    "unseen": "screen_hidden",
    "seen": "screen_visible",
    "channel-off": "channel_off_",
    "channel-on": "channel_on_",
}


def session_contents(stored: StoredSession, recording: Recording) -> Contents:
    """`recording` is the session's own, perhaps with other names, another scale or labels."""
    journal, n_samples = recording.journal or (), recording.data.shape[1]
    timeline = Timeline(recording, (e.sample for e in journal if e.kind in ("break", "lost")))
    contents = signal_contents(recording, timeline)
    contents.started = datetime.fromisoformat(stored.manifest.started)
    trials, cues = _Trials(stored, n_samples), Cues(stored.manifest.task, stored.manifest.rules)
    class_names = set(map(canonical_marker, stored.manifest.task.classes))
    events, outside, n_cues, lost_at = [], [], 0, 0
    for entry in journal:
        lost_at = entry.sample if entry.kind == "lost" else lost_at
        if entry.kind in _COMMANDS:
            events.append(
                Event(min(entry.sample, n_samples - 1), _COMMANDS[entry.kind] + entry.text)
            )
        if entry.kind == "blank" and entry.sample < n_samples:
            length = math.ceil((entry.end - entry.time) * recording.sfreq)
            events.append(Event(entry.sample, BLANKED, min(length, n_samples - entry.sample)))
        if entry.kind != "marker":
            continue
        is_cue = cues.starts_trial(entry.time, entry.text)
        n_cues += is_cue
        sample = timeline.sample_at(entry.time, near=max(entry.sample - 1, lost_at))
        if sample is None:
            outside.append(entry.text)
        elif is_cue:
            events += trials.events(n_cues, sample, entry.text, cues.label(entry.text))
        else:
            events.append(Event(sample, entry.text, columns={"marker": entry.text}))
    for intent in stored.messages_of(Intent):
        if (sample := timeline.sample_at(intent.decided_time)) is not None:
            columns: dict[str, object] = {"confidence": intent.confidence}
            events.append(Event(sample, f"intent_{intent.predicted}", 0, columns))
    events += _action_events(stored, timeline, n_samples)
    contents.add(
        replace(event, name=f"event_{event.name}")
        if canonical_marker(event.name) in class_names and "valid" not in event.columns
        else event
        for event in events
    )
    contents.warn_of_outside(outside)
    for name, why in _bad_channels(stored, journal, n_samples).items():
        if (row := find_channel(name, stored.manifest.layout.info.channels)) is not None:
            contents.bad_channels.setdefault(recording.channels[row], why)
    if [entry.kind for entry in journal[-1:]] != ["end"]:
        contents.warnings.append("The session was never closed: it crashed, or is still running.")
    return contents


def _action_events(stored: StoredSession, timeline: Timeline, n_samples: int) -> Iterator[Event]:
    """One from before the first sample or after the last stands there; `sent_at` is exact."""
    sample = 0
    for own in stored.messages_of(ActionEvent):
        if own.stream_time is not None and (at := timeline.sample_at(own.stream_time)) is not None:
            sample = at
        elif sample:
            sample = n_samples - 1
        columns = {"action": own.name, "cause": own.cause, "trial": own.trial, "sent_at": own.at}
        number = f"_{own.action}" if own.action else "s"
        yield Event(sample, f"action{number}_{own.event}", 0, dict(columns))


class _Trials:
    def __init__(self, stored: StoredSession, n_samples: int) -> None:
        results: list[Score | Collected | Reward] = [
            *stored.messages_of(Reward),
            *stored.messages_of(Score),
            *stored.messages_of(Collected),
        ]
        self._results = {result.trial: result for result in results}
        self._outcomes = {outcome.trial: outcome for outcome in stored.messages_of(Outcome)}
        self._rejected = rejected_trials(stored.messages_of(Reject))
        self._shown = {
            m.trial: m
            for m in stored.messages_of(ShamFeedback)
            if m.replaces in ("score", "reward")
        }
        self._sfreq, self._last = stored.manifest.layout.info.sfreq, n_samples - 1
        protocol = stored.manifest.protocol
        self._seconds = protocol.imagery_duration if protocol else stored.manifest.task.window[1]

    def events(self, trial: int, sample: int, marker: str, label: str | None) -> Iterator[Event]:
        """Yield the cue, with all that is known of its trial, then its faults and its score."""
        result = self._results.get(trial)
        length = min(max(round(self._seconds * self._sfreq), 1), self._last + 1 - sample)
        if outcome := self._outcomes.get(trial):
            ended = min(sample + round(outcome.seconds * self._sfreq), self._last)
            standing = self._standing(trial, outcome)
            yield Event(ended, f"outcome_{outcome.result}", 0, standing)
            if result is None:  # With free timing, the cue does not tell when the imagery began.
                yield Event(sample, f"target_{label}", ended - sample, standing)
                yield from _bad_spans(sample, ended - sample, standing)
                return
        columns: dict[str, object] = {
            "marker": marker,
            **self._standing(trial, result),
            "reason": result.reason if result else UNFINISHED,
            "artifact": result and result.artifact,
        }
        if isinstance(result, Reward) and result.valid:
            fields = ("erd", "laterality", "threshold", "rewarded")
            columns |= {name: getattr(result, name) for name in fields}
            columns["shown"] = self._shown[trial].rewarded if trial in self._shown else None
        if isinstance(result, Score) and result.valid:
            columns |= {
                "predicted": result.predicted,
                "correct": None if label is None else result.predicted == label,
                "confidence": result.confidence,
                "trusted": result.trusted,
                "repaired": ",".join(result.repaired),
                "shown": self._shown[trial].predicted if trial in self._shown else None,
            }
            columns |= {f"p_{name}": p for name, p in result.probabilities.items()}
            decided = sample + round((result.decided_time - result.cue_time) * self._sfreq)
            own = {"trial": trial, "confidence": result.confidence}
            yield Event(min(max(decided, 0), self._last), f"{SCORE}{result.predicted}", 0, own)
            for name in result.repaired:
                yield Event(sample, f"channel_repaired_{name}", length, {"trial": trial})
        yield Event(sample, label or marker, length, columns)
        yield from _bad_spans(sample, length, columns)

    def _standing(self, trial: int, result: TrialResult | None) -> dict[str, object]:
        return {
            "trial": trial,
            "valid": bool(result and result.valid),
            "rejected": trial in self._rejected,
            "counted": bool(result and why_left_out(result, self._rejected) is None),
        }


def _bad_spans(sample: int, length: int, columns: dict[str, object]) -> Iterator[Event]:
    trial = {"trial": columns["trial"]}
    if not columns["valid"]:
        yield Event(sample, INVALID, length, trial | {"reason": columns.get("reason")})
    if columns["rejected"]:
        yield Event(sample, REJECTED, length, trial)


def _bad_channels(
    stored: StoredSession, journal: Sequence[Entry], n_samples: int
) -> dict[str, str]:
    """As in a calibration, a channel is bad if it is so in over a quarter of the session."""
    bad = {}
    with suppress(BciError):  # A damaged model costs only its list.
        if model := stored.model(names.END_MODEL) or stored.model(names.START_MODEL):
            bad = dict.fromkeys(model.calibration.bad_channels, "left out of the calibration")
    scores = [score for score in stored.messages_of(Score) if score.valid]
    for name, count in Counter(name for score in scores for name in score.repaired).items():
        if count > BAD_SHARE_OF_TRIALS * len(scores):
            bad[name] = f"repaired in {count} of {len(scores)} trials"
    samples_off = Counter[str]()
    for entry in journal:
        sign = {"channel-off": 1, "channel-on": -1}.get(entry.kind, 0)
        samples_off[entry.text] += sign * (n_samples - entry.sample)
    for name, count in samples_off.items():
        if count > BAD_SHARE_OF_TRIALS * n_samples:
            bad[name] = "switched off by the operator"
    return bad
