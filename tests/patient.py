"""A made-up patient, who attempts to move the right hand with one hemisphere or the other."""

import numpy as np
from scipy import signal

from bci_online.core.signal.channels import PAPER_MONTAGE, channel_kind
from bci_online.core.signal.electrode_positions import position_of
from bci_online.core.signal.recording import Marker, Recording, SignalInfo

SFREQ, CYCLE, CUE_AT, ATTEMPT = 125.0, 9.0, 4.0, 4.0
CLASSES = {"right": ("770",), "rest": ("rest",)}
OPTIONS = ("--erd", "C3", "--classes", "right=770,rest")


def patient(left=0.45, right=0.0, n_trials=60, seed=0, hertz=(9, 13), spread=0.3, emg=False):
    """`left` and `right` are the shares of its amplitude that each hemisphere's rhythm loses."""
    rng = np.random.default_rng(seed)
    labels = np.concatenate([rng.permutation(list(CLASSES)) for _ in range(n_trials // 2)])
    times = np.arange(round((n_trials * CYCLE + 2) * SFREQ)) / SFREQ
    cues = CUE_AT + CYCLE * np.arange(n_trials)
    effort = np.zeros(len(times))
    for cue in cues[labels == "right"]:
        effort[(times > cue + 0.3) & (times < cue + ATTEMPT + 0.2)] = rng.uniform(0.8, 1.2)
    band = signal.butter(3, hertz, "band", fs=SFREQ, output="sos")
    rhythms = 35 * signal.sosfilt(band, rng.normal(size=(2, len(times))))
    rhythms *= 1 - np.outer([left, right], effort)
    background = 1.5 * signal.lfilter([1], [1, -0.95], rng.normal(size=(30, len(times))))
    origins = [position_of("C3"), position_of("C4"), *rng.uniform(-1, 1, (30, 2))]
    places = np.array([position_of(name) for name in PAPER_MONTAGE])
    # Falling off slowly, as through a skull, so that each side hears the other.
    mixing = 1 / (1 + (np.linalg.norm(places[:, None] - np.array(origins), axis=2) / spread) ** 2)
    data = mixing @ np.vstack([rhythms, background]) + rng.normal(size=(len(places), len(times)))
    names = PAPER_MONTAGE
    if emg:
        names += ("EMG right", "EMG left")
        data = np.vstack([data, 5 * rng.normal(size=(2, len(times)))])
        data[-2] *= 1 + 4 * effort
    markers = tuple(Marker(cue, CLASSES[own][0]) for cue, own in zip(cues, labels, strict=True))
    info = SignalInfo("patient", SFREQ, names, tuple(map(channel_kind, names)))
    return Recording(info, data, markers)


def during(recording, trial, start, end):
    """The samples so many seconds from a trial's cue."""
    cue = recording.markers[trial - 1].time
    return slice(round((cue + start) * SFREQ), round((cue + end) * SFREQ))
