"""Traces and spectra for the console, at a lower rate and free of aliases."""

import numpy as np
from scipy import signal

from bci_online.core.arrays import FloatArray
from bci_online.dsp.spectra import decimation_factor

TRACE_SFREQ = 100.0
TRACE_BAND = (1.0, 40.0)
STOP_HZ = 48.0
RIPPLE_DB, STOP_DB = 0.1, 70.0
HIGHEST_SPECTRUM_HZ = 70
TAPS_PER_OUTPUT = 12


class Display:
    """A short FIR filter brings the rate to 250 Hz or more; a steep one then shapes the traces."""

    def __init__(self, sfreq: float) -> None:
        self._first = decimation_factor(sfreq)
        self._sfreq = slow = sfreq / self._first
        self._second = decimation_factor(slow, TRACE_SFREQ)
        self.step = self._first * self._second
        """How many samples make one of a trace."""
        if self._first > 1:
            window = ("kaiser", signal.kaiser_beta(STOP_DB))
            taps = signal.firwin(TAPS_PER_OUTPUT * self._first, 1 / self._first, window=window)
            self._taps = taps.reshape(TAPS_PER_OUTPUT, self._first).T
        low, high, stop = np.array([*TRACE_BAND, STOP_HZ]) * min(1.0, slow / TRACE_SFREQ)
        self._sections = np.vstack(
            [
                signal.butter(3, low, "high", fs=slow, output="sos"),
                signal.iirdesign(high, stop, RIPPLE_DB, STOP_DB, fs=slow, output="sos"),
            ]
        )

    def views(self, eeg: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the traces, and the power density at 1, 2, 3 ... Hz, of whole `step`s of EEG."""
        slow = self._lowered(eeg - eeg[:, :1])
        traces = signal.sosfilt(self._sections, slow)[:, :: -self._second][:, ::-1]
        n_window = max(2, round(self._sfreq))
        _, density = signal.welch(
            slow, self._sfreq, nperseg=min(n_window, slow.shape[1]), nfft=n_window
        )
        return traces, density[:, 1 : HIGHEST_SPECTRUM_HZ + 1]

    def _lowered(self, eeg: FloatArray) -> FloatArray:
        """Polyphase filtering as one matrix product, since this runs on the scoring thread."""
        if self._first == 1:
            return eeg
        parts = eeg.reshape(len(eeg), -1, self._first) @ self._taps
        n_out = parts.shape[1] - TAPS_PER_OUTPUT + 1
        return np.sum([parts[:, tap : tap + n_out, tap] for tap in range(TAPS_PER_OUTPUT)], axis=0)
