"""The band-limited multiple Fourier linear combiner, and the reactive band.

Wang et al., "Adaptive estimation of EEG for subject-specific reactive band identification and
improved ERD detection", sections 2.1 and 2.2.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.signal import lfilter

from bci_online.core.arrays import FloatArray
from bci_online.core.wire.messages import Band
from bci_online.dsp.resampling import analytic_band

PAPER_SFREQ = 250.0
"""The gain is per sample, so every signal is brought to this rate."""


class Combiner(NamedTuple):
    """The paper's settings. Stable while `gain` times the number of frequencies is under 1."""

    band: Band = (6.0, 14.0)
    spacing: float = 0.2
    gain: float = 0.015
    window: float = 1.0
    step: float = 0.24

    @property
    def frequencies(self) -> FloatArray:
        low, high = self.band
        return (low + self.spacing * np.arange(int((high - low) / self.spacing + 1e-6) + 1)).round(
            6
        )

    def track(self, signals: FloatArray, n_last: int) -> tuple[FloatArray, FloatArray]:
        """Run eq. 1-4 on each row, from zero weights.

        Return the errors (eq. 3), and each frequency's mean power over the last samples (eq. 11).
        """
        references = _references(self, signals.shape[1])
        # The weights sum the past errors, so eq. 1-4 are a linear filter from signal to error.
        feedback = np.r_[1, 2 * self.gain * references[1:].real.sum(axis=1)]
        errors = lfilter([1.0], feedback, signals)
        first = signals.shape[1] - n_last
        steps = np.cumsum(errors[:, first:, None] * references[first:], axis=1)
        weights = 2 * self.gain * ((errors[:, :first] @ references[:first])[:, None] + steps)
        return errors, (weights.real**2 + weights.imag**2).mean(axis=1) / 4

    def powers(self, signals: FloatArray, sfreq: float) -> FloatArray:
        """Return (steps, rows, frequencies); the last step ends with the signals.

        The weights never forget, so each step has a combiner of its own, started `window` earlier.
        """
        passed = analytic_band(signals, sfreq, self.band, PAPER_SFREQ).real
        windows = self.windows(passed)
        n_rows, n_steps, n_window = windows.shape
        _, power = self.track(windows.reshape(-1, n_window), min(self.n_step, n_window))
        # The weights' power grows with the time they have run; this evens out a short epoch.
        middle = max(n_window - self.n_step / 2, n_window / 2) / PAPER_SFREQ
        return power.reshape(n_rows, n_steps, -1).swapaxes(0, 1) / middle

    def windows(self, signals: FloatArray) -> FloatArray:
        """Return (rows, steps, samples) from signals at the paper's rate."""
        n_window = min(round(self.window * PAPER_SFREQ), signals.shape[1])
        first = (signals.shape[1] - n_window) % self.n_step
        return sliding_window_view(signals, n_window, axis=1)[:, first :: self.n_step]

    @property
    def n_step(self) -> int:
        return round(self.step * PAPER_SFREQ)


class ReactiveBand(NamedTuple):
    """The frequencies from index `first` up to, but not including, `stop`."""

    first: int
    stop: int
    share: float
    """The power ratio of the best narrow band, in percent."""


def reactive_band(difference: FloatArray, n_bins: int, min_share: float) -> ReactiveBand:
    """Return the `n_bins` with most area under P_Diff; all of them if its share is too small."""
    areas = np.convolve(difference, np.ones(min(n_bins, len(difference))), mode="valid")
    first, positive = int(areas.argmax()), float(np.maximum(difference, 0).sum())
    share = min(100.0, max(0.0, 100 * float(areas[first]) / positive)) if positive > 0 else 0.0
    if share < min_share or share == 0:
        return ReactiveBand(0, len(difference), share)
    return ReactiveBand(first, min(first + n_bins, len(difference)), share)


def band_edges(reactive: ReactiveBand, frequencies: FloatArray) -> Band:
    """Return the band in hertz; ten frequencies 0.2 Hz apart count as 2 Hz, as in the paper."""
    last = min(reactive.stop, len(frequencies) - 1)
    return float(frequencies[reactive.first]), float(frequencies[last])


@lru_cache(maxsize=16)
def _references(combiner: Combiner, n_samples: int) -> NDArray[np.complex128]:
    """Return the cosines and sines as real and imaginary parts."""
    return np.exp(2j * np.pi / PAPER_SFREQ * np.outer(np.arange(n_samples), combiner.frequencies))
