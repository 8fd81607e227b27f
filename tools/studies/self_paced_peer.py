"""A plain self-paced peer: pyRiemann's tangent space on sliding windows, and a rest class."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy import signal
from sklearn.linear_model import LogisticRegression

from bci_online.analysis.intents.events import EventCounts, Imagery, follows_cue
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.signal.channels import match_channels
from bci_online.core.signal.marker_classes import Matcher, is_rest
from bci_online.core.signal.recording import Recording
from bci_online.engine.model import Task

BANDS = ((8.0, 13.0), (13.0, 20.0), (20.0, 30.0))
SECONDS, STEP = 1.5, 0.25
LEAK = np.exp(-STEP / 0.5)
THRESHOLDS = np.arange(0.2, 1.0, 0.01)
REST, UNLABELLED = -1, -2


class Windows(NamedTuple):
    times: FloatArray
    covariances: list[FloatArray]
    labels: IntArray
    cues: list[Imagery]


def windows_of(recording: Recording, task: Task) -> Windows:
    data = np.nan_to_num(recording.data[match_channels(task.channels, recording.channels, "")])
    n_samples, names = round(SECONDS * task.sfreq), list(task.classes)
    stops = np.arange(n_samples, data.shape[1], round(STEP * task.sfreq))
    covariances = []
    for band in BANDS:
        sections = signal.butter(4, band, "bandpass", fs=task.sfreq, output="sos")
        passed = signal.sosfilt(sections, data - data[:, :1])
        epochs = np.array([passed[:, stop - n_samples : stop] for stop in stops])
        covariances.append(Covariances("oas").transform(epochs))
    times, matcher = recording.times[stops - 1], Matcher(task.classes)
    marked = (Imagery(marker.time, matcher.class_of(marker.text)) for marker in recording.markers)
    cues = [cue for cue in marked if cue.label and not is_rest(cue.label)]
    labels = np.where(follows_cue(times, cues, task.window[1] + 0.5 + SECONDS), UNLABELLED, REST)
    for time, label in cues:
        inside = (times >= time + 0.5 + SECONDS) & (times <= time + task.window[1])
        labels[inside] = names.index(str(label))
    return Windows(times, covariances, labels, cues)


def peer_counts(
    training: Sequence[Recording], test: Sequence[Recording], task: Task, false_per_minute: float
) -> EventCounts:
    known = [windows_of(recording, task) for recording in training]
    labels = np.concatenate([own.labels for own in known])
    chosen = labels != UNLABELLED
    by_band = [
        np.concatenate(own)[chosen] for own in zip(*(w.covariances for w in known), strict=True)
    ]
    spaces = [TangentSpace().fit(covariances) for covariances in by_band]

    def features(covariances: Sequence[FloatArray]) -> FloatArray:
        return np.hstack([s.transform(own) for s, own in zip(spaces, covariances, strict=True)])

    classifier = LogisticRegression(max_iter=500).fit(features(by_band), labels[chosen])
    names = [list(task.classes)[label] for label in classifier.classes_[1:]]
    results = [EventCounts() for _ in THRESHOLDS]
    for own in (windows_of(recording, task) for recording in test):
        probabilities = classifier.predict_proba(features(own.covariances))[:, 1:]
        evidence = signal.lfilter([1 - LEAK], [1, -LEAK], probabilities, axis=0)
        for counts, threshold in zip(results, THRESHOLDS, strict=True):
            intents = _crossings(own.times, evidence, names, threshold)
            counts.add(own.cues, intents, (own.times[0], own.times[-1]), task.window[1])
    allowed = [own for own in results if (own.false_per_minute or 0) <= false_per_minute]
    return max(allowed or results[-1:], key=lambda counts: counts.hit_rate or 0)


def _crossings(
    times: FloatArray, evidence: FloatArray, names: Sequence[str], threshold: float
) -> list[Imagery]:
    """It fires again only after the evidence has fallen to half the threshold."""
    intents, is_armed = [], True
    for time, best, which in zip(times, evidence.max(axis=1), evidence.argmax(axis=1), strict=True):
        if is_armed and best >= threshold:
            intents.append(Imagery(float(time), names[which]))
        is_armed = best < (threshold if is_armed else threshold / 2)
    return intents
