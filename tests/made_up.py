"""Small recordings of the simulated person, and ways to play them."""

import dataclasses
from functools import cache

import msgspec
import numpy as np

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.core.plans.protocol import Protocol
from bci_online.core.signal.recording import Entry, SignalInfo
from bci_online.core.wire.messages import Score
from bci_online.engine.playback import journal_of, play_chunks
from bci_online.sources.simulated_recording import simulate_recording
from bci_online.storage.model_file import load_model, save_model

MOTOR = ("FC3", "FC4", "FT8", "C3", "Cz", "C4", "CP3", "CP4")
WINDOW = (0.5, 3.0)


def quick_protocol(n_trials, classes=("left", "right")):
    return Protocol(
        classes=classes,
        trials_per_run=n_trials,
        cue_at=1.0,
        cue_duration=1.0,
        imagery_duration=3.0,
        feedback="none",
        rest=1.5,
    )


@cache
def recording(n_trials=40, seed=0, classes=("left", "right"), channels=MOTOR):
    return _on(channels, simulate_recording(quick_protocol(n_trials, classes), seed), seed)


def _on(channels, whole, seed):
    data = whole.data[[whole.channels.index(name) for name in channels]]
    data.flags.writeable = False
    info = SignalInfo(f"made-up-{seed}", whole.sfreq, channels, ("eeg",) * len(channels))
    return dataclasses.replace(whole, info=info, data=data)


@cache
def model(decoder="awssp"):
    """Shared between tests: evaluate copies it, and an engine needs `copy.deepcopy` of it."""
    params = {"ddw_trials": 10} if decoder == "awssp" else {}
    return calibrate([recording(60)], decoder=decoder, params=params, window=WINDOW)


@cache
def uneven_recording(n_trials=24, seed=0, classes=("left", "right")):
    """With rests long enough for self-paced control."""
    timing = msgspec.structs.replace(
        quick_protocol(n_trials, classes), rest=4.0, rest_jitter=4.0, self_paced=True
    )
    return _on(MOTOR, simulate_recording(timing, seed), seed)


@cache
def self_paced_model():
    return calibrate([uneven_recording(30)], window=WINDOW, with_rest=True)


def changed(original, *, info=None, **fields):
    new_info = msgspec.structs.replace(original.info, **(info or {}))
    return dataclasses.replace(original, info=new_info, **fields)


def saved_and_loaded(original, folder):
    save_model(original, folder / "model.bci")
    return load_model(folder / "model.bci")


def played(engine, source, sizes=(10**9,), journal=None):
    """Every message, with the samples cut into chunks of the sizes in turn."""
    times = source.times
    edges = np.cumsum(np.resize(sizes, len(times)))
    edges = edges[edges < len(times)]
    chunks = zip(np.split(source.data, edges, axis=1), np.split(times, edges), strict=True)
    messages = list(play_chunks(engine, chunks, journal_of(source) if journal is None else journal))
    return messages + list(engine.take(Entry(len(times), "end")))


def only(kind, messages):
    return [message for message in messages if type(message) is kind]


def table(messages):
    return np.array([list(score.probabilities.values()) for score in only(Score, messages)])
