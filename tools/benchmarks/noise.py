"""Noise recordings and models of any size, for benchmarks whose cost does not depend on the EEG."""

from functools import cache

import numpy as np

from bci_online import calibrate
from bci_online.core.signal.channels import PAPER_MONTAGE, channel_kind
from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from bci_online.engine.model import Model

WINDOW = (0.5, 5.0)
MICROVOLTS = 20.0


def channel_names(n_channels: int) -> tuple[str, ...]:
    return (*PAPER_MONTAGE, *(f"E{number}" for number in range(26, n_channels + 1)))[:n_channels]


def noise_recording(n_channels: int, sfreq: float, n_trials: int, spacing: float) -> Recording:
    names = channel_names(n_channels)
    info = SignalInfo("noise", sfreq, names, tuple(map(channel_kind, names)))
    n_samples = round((n_trials * spacing + WINDOW[1]) * sfreq)
    data = np.random.default_rng(0).normal(0, MICROVOLTS, (n_channels, n_samples))
    cues = (Marker(round(n * spacing * sfreq) / sfreq, cue_code(n)) for n in range(n_trials))
    return Recording(info, data, tuple(cues))


@cache
def noise_model(decoder: str, n_channels: int, sfreq: float, self_paced: bool = False) -> Model:
    model = calibrate(noise_recording(n_channels, sfreq, 120, 0.5), decoder=decoder, window=WINDOW)
    if self_paced:
        with_rests = noise_recording(n_channels, sfreq, 12, 14.0)
        model.rest_model = calibrate(with_rests, window=WINDOW, self_paced=True).rest_model
    return model


def cue_code(index: int) -> str:
    return ("769", "770", "770", "769")[index % 4]
