"""Recordings whose right answer is known exactly."""

import numpy as np

from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from tests.made_up import changed

SFREQ = 250
IMAGERY = 3 * SFREQ


def halving_rhythm(frequency, steady=None, n_trials=30):
    """A sine at C3 and C4 that halves for the opposite hand; `steady` is one that never does."""
    rng = np.random.default_rng(0)
    cues = (3 + 7 * np.arange(n_trials)) * SFREQ + rng.integers(SFREQ // 2, size=n_trials)
    t = np.arange(cues[-1] + 6 * SFREQ) / SFREQ
    amplitudes = np.outer([10.0, 0.0, 10.0], np.ones(len(t)))
    for index, cue in enumerate(cues):
        amplitudes[0 if index % 2 else 2, cue : cue + IMAGERY] /= 2
    data = amplitudes * np.sin(2 * np.pi * frequency * t) + rng.normal(size=amplitudes.shape)
    if steady:
        data += 10 * np.sin(2 * np.pi * steady * t)
    markers = tuple(Marker(cue / SFREQ, str(769 + index % 2)) for index, cue in enumerate(cues))
    return Recording(SignalInfo("rhythm", SFREQ, ("C3", "Cz", "C4"), ("eeg",) * 3), data, markers)


def without_rest(source):
    """The 3 s after each cue, laid end to end."""
    starts = [round(marker.time * SFREQ) for marker in source.markers]
    data = np.hstack([source.data[:, start : start + IMAGERY] for start in starts])
    markers = tuple(Marker(3.0 * index, m.text) for index, m in enumerate(source.markers))
    return changed(source, data=data, markers=markers)
