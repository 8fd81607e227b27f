"""A simulated person on the paper's montage, whose rhythms answer cues and drift in frequency."""

from collections import deque

import numpy as np
from scipy import signal

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.channels import PAPER_MONTAGE, channel_kind
from bci_online.core.signal.recording import SignalInfo
from bci_online.sources.simulated_artifacts import Artifacts, ArtifactSource

SFREQ = 250.0
NAME = "Simulated person"
INFO = SignalInfo(NAME, SFREQ, PAPER_MONTAGE, tuple(map(channel_kind, PAPER_MONTAGE)))

# Where each arrow's imagery calms the cortex, on a grid with Cz at (0, 0) and C4 at (1, 0).
_AREAS = {"left": (1.0, 0.0), "right": (-1.0, 0.0), "down": (0.0, 0.2), "up": (1.7, 1.0)}
DIRECTIONS = tuple(_AREAS)
_GRID = np.array([(x, y) for y in (2, 1, 0, -1, -2) for x in (-2, -1, 0, 1, 2)], dtype=float)
START_HZ = np.array([10.0, 20.0])
"""The mu and beta rhythms before the drift."""
END_HZ = np.array([14.0, 28.0])
DRIFT_SECONDS = (30.0, 150.0)
_RHYTHM_MICROVOLTS = np.array([4.2, 2.6])
_PLAYER_GAIN = 2.0
_RHYTHM_HALF_WIDTH_HZ = 0.6
_ERD_DEPTH, _PRACTISED_DEPTH = (0.2, 0.65), (0.6, 0.9)
_ERD_DELAY, _ERD_RAMP = 0.2, 0.4
_N_BACKGROUND = 40
_BACKGROUND_MICROVOLTS = 20.0
_SENSOR_MICROVOLTS = 2.0


class Person:
    """Generates EEG piece by piece; the same seed and cues give the same samples."""

    def __init__(self, seed: int = 0, *, is_player: bool = False) -> None:
        """A player has strong rhythms, as the few people do who can steer a game at once."""
        self._microvolts = _RHYTHM_MICROVOLTS * (_PLAYER_GAIN if is_player else 1)
        self.count = 0
        self.drift_from: float | None = None
        """When the rhythms begin to move, in seconds from the first sample."""
        self.drift_until = np.inf
        self.artifacts = Artifacts()
        self.is_practised = False
        """Self-paced control takes a stronger imagery than most beginners have."""
        self._noise, self._effort, spoiling = np.random.default_rng(seed).spawn(3)
        self._artifact_source = ArtifactSource(_GRID, SFREQ, spoiling)
        self._imagery: deque[tuple[int, float, float, float]] = deque(maxlen=256)
        self._mixing = _mixing()
        self._pink = _pink_filter()
        self._pink_state = np.zeros((len(self._pink), 2, _N_BACKGROUND))
        self._wander_state = np.zeros((1, len(_AREAS), len(START_HZ)), dtype=complex)
        self._phase = np.zeros(len(START_HZ))

    def imagine(self, direction: str, start: float, duration: float) -> None:
        """Imagine the movement for an arrow; `start` is in seconds from the first sample."""
        if direction in _AREAS:
            area = list(_AREAS).index(direction)
            depth = self._effort.uniform(*(_PRACTISED_DEPTH if self.is_practised else _ERD_DEPTH))
            self._imagery.append((area, start + _ERD_DELAY, start + duration + _ERD_RAMP, depth))

    def keep_imagining(self, direction: str | None, start: float) -> None:
        """From `start`, imagine only this, until the next call; None is rest."""
        before = list(self._imagery)
        ended = [(area, on, min(off, start + _ERD_RAMP), depth) for area, on, off, depth in before]
        if direction in _AREAS:
            area, depth = list(_AREAS).index(direction), self._effort.uniform(*_PRACTISED_DEPTH)
            ended.append((area, start + _ERD_DELAY, np.inf, depth))
        self._imagery = deque(ended, maxlen=self._imagery.maxlen)

    def rhythms_at(self, times: FloatArray) -> FloatArray:
        """Return the mu and beta frequencies, with shape (times, 2)."""
        times = np.minimum(times, self.drift_until)
        since = times - (np.inf if self.drift_from is None else self.drift_from)
        return START_HZ + np.interp(since, DRIFT_SECONDS, (0, 1))[:, None] * (END_HZ - START_HZ)

    def generate(self, n_samples: int) -> FloatArray:
        """Return the next (channels, samples) in microvolts."""
        times = (self.count + np.arange(n_samples)) / SFREQ
        self.count += n_samples
        n_wander = 2 * self._wander_state.size
        white = self._noise.standard_normal((n_samples, _N_BACKGROUND + n_wander + len(_GRID)))
        background, wander, sensors = np.split(white, np.cumsum([_N_BACKGROUND, n_wander]), axis=1)
        pink, self._pink_state = signal.sosfilt(self._pink, background, axis=0, zi=self._pink_state)
        motor = self._rhythms(wander, times) * self._amplitudes(times)
        sources = np.concatenate([motor, _BACKGROUND_MICROVOLTS * pink], axis=1)
        eeg = self._mixing @ sources.T + _SENSOR_MICROVOLTS * sensors.T
        self._artifact_source.add(eeg, times, self.artifacts)
        return eeg

    def _rhythms(self, white: FloatArray, times: FloatArray) -> FloatArray:
        """Slow complex noise on a carrier is a narrow band that can move smoothly."""
        pole = np.exp(-2 * np.pi * _RHYTHM_HALF_WIDTH_HZ / SFREQ)
        drive = np.ascontiguousarray(white).view(complex).reshape(-1, *self._wander_state.shape[1:])
        envelope, self._wander_state = signal.lfilter(
            [np.sqrt(1 - pole**2)], [1, -pole], drive, axis=0, zi=self._wander_state
        )
        phases = self._phase + np.cumsum(2 * np.pi * self.rhythms_at(times) / SFREQ, axis=0)
        self._phase = phases[-1] % (2 * np.pi)
        return (envelope * np.exp(1j * phases)[:, None]).real @ self._microvolts

    def _amplitudes(self, times: FloatArray) -> FloatArray:
        amplitudes = np.ones((len(times), len(_AREAS)))
        for area, start, end, depth in list(self._imagery):
            if start < times[-1] and end > times[0]:
                ramp = np.clip(np.minimum(times - start, end - times) / _ERD_RAMP, 0, 1)
                amplitudes[:, area] *= 1 - depth * ramp
        return amplitudes


def _mixing() -> FloatArray:
    """Spread each source over the scalp. The head is the same whatever the seed."""
    places = np.random.default_rng(2011).uniform(-2.6, 2.6, (_N_BACKGROUND, 2))
    distances = np.linalg.norm(_GRID[:, None] - np.vstack([list(_AREAS.values()), places]), axis=2)
    return np.exp(-0.5 * (distances / 0.8) ** 2)


def _pink_filter() -> FloatArray:
    """Poles and zeros that alternate along the frequency axis give a 1/f spectrum."""
    poles = np.geomspace(0.3, 76.8, 5)
    zeros, poles = (np.exp(-2 * np.pi * corners / SFREQ) for corners in (2 * poles, poles))
    return signal.zpk2sos(zeros, poles, 0.25)
