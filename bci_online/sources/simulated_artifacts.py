"""What spoils the simulated person's EEG: blinks, a clenched jaw, mains hum, a loose electrode."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import PAPER_MONTAGE, find_channel, match_channels

_BLINK_MICROVOLTS, _BLINK_SECONDS, _BLINK_EVERY_SECONDS = 150.0, 0.07, 2.3
_JAW_MICROVOLTS, _JAW_BAND, _JAW_SECONDS, _JAW_EVERY_SECONDS = 40.0, (20.0, 110.0), 1.2, 4.7
_HUM_MICROVOLTS, _HUM_HZ, _HUM_WANDER_HZ, _HUM_WANDER_SECONDS = (50.0, 500.0), 50.0, 0.05, 60.0
_LOOSE_MICROVOLTS, _LOOSE_BAND = 100.0, (1.0, 45.0)


@dataclass(frozen=True)
class Artifacts:
    """Which of them are going on; `loose` names electrodes of the paper's montage."""

    blinks: bool = False
    jaw: bool = False
    hum: bool = False
    loose: Collection[str] = ()

    def __post_init__(self) -> None:
        for name in self.loose:
            if find_channel(name, PAPER_MONTAGE) is None:
                raise OptionError(
                    f"the simulated person has no electrode '{name}'; "
                    f"choose among {', '.join(PAPER_MONTAGE)}."
                )


class ArtifactSource:
    """Generates them piece by piece, for electrodes on a grid with Cz at (0, 0), C4 at (1, 0)."""

    def __init__(self, grid: FloatArray, sfreq: float, rng: np.random.Generator) -> None:
        across, forward = grid.T
        self._eyes = np.exp(0.9 * (forward - forward.max()))
        self._temples = np.exp(1.2 * (np.abs(across) - across.max()))
        self._hum = rng.uniform(*_HUM_MICROVOLTS, len(grid))
        self._hum_phases = rng.normal(0, 0.5, (len(grid), 1))
        self._jaw = _BandNoise(_JAW_BAND, sfreq, len(grid), rng)
        self._contact = _BandNoise(_LOOSE_BAND, sfreq, len(grid), rng)

    def add(self, eeg: FloatArray, times: FloatArray, artifacts: Artifacts) -> None:
        if artifacts.blinks:
            from_peak = times % _BLINK_EVERY_SECONDS - _BLINK_EVERY_SECONDS / 2
            lids = _BLINK_MICROVOLTS * np.exp(-0.5 * (from_peak / _BLINK_SECONDS) ** 2)
            eeg += np.outer(self._eyes, lids)
        if artifacts.jaw:
            force = _JAW_MICROVOLTS * (times % _JAW_EVERY_SECONDS < _JAW_SECONDS)
            eeg += np.outer(self._temples, force) * self._jaw.next(len(times))
        if artifacts.hum:
            wander = np.sin(2 * np.pi * times / _HUM_WANDER_SECONDS)
            phase = 2 * np.pi * _HUM_HZ * times + _HUM_WANDER_HZ * _HUM_WANDER_SECONDS * wander
            eeg += self._hum[:, None] * np.sin(phase + self._hum_phases)
        if artifacts.loose:
            rows = match_channels(list(artifacts.loose), PAPER_MONTAGE, "the simulated person")
            eeg[rows] += _LOOSE_MICROVOLTS * self._contact.next(len(times))[rows]


class _BandNoise:
    """Independent noise on each channel, with an RMS of about 1."""

    def __init__(
        self, band: Sequence[float], sfreq: float, n_channels: int, rng: np.random.Generator
    ) -> None:
        self._sections = signal.butter(2, band, "band", fs=sfreq, output="sos")
        self._state = np.zeros((len(self._sections), 2, n_channels))
        self._gain = np.sqrt(sfreq / 2 / (band[1] - band[0]))
        self._rng = rng.spawn(1)[0]

    def next(self, n_samples: int) -> FloatArray:
        white = self._rng.standard_normal((n_samples, self._state.shape[-1]))
        noise, self._state = signal.sosfilt(self._sections, white, axis=0, zi=self._state)
        return self._gain * noise.T
