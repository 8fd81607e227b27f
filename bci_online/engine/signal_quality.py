"""Watches a stream outside any trial: its rate, its gaps and each channel's quality.

Which channels are bad is for the conditioning to say. This adds what a meter reads in microvolts.
"""

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.wire.messages import ChannelQuality, Quality
from bci_online.dsp.spectra import band_rms, detrend_in_place
from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.conditioning import bands
from bci_online.engine.conditioning.bad_channels import Cause, odd_channels
from bci_online.engine.conditioning.epoch_checks import LARGEST_MICROVOLTS, likely_gain
from bci_online.engine.display_traces import Display
from bci_online.engine.engine import CLOCK_RESTART_SECONDS
from bci_online.engine.stamps import SETTLE_SECONDS, find_step, rate_is_off, real_rate

KEPT_SECONDS = 10.0
FIRST_RATE_SECONDS = 2.0
EEG_BAND = (1.0, 40.0)
MAINS_BANDS = [(48.0, 52.0), (58.0, 62.0)]
FLAT_MICROVOLTS = 0.1
HIGH_MICROVOLTS = 100.0
NOISY_MICROVOLTS = 20.0
RAIL_MICROVOLTS = 3000.0
RAILED_SHARE = 0.1
LEAST_POWER = 1e-6


class SignalQuality:
    def __init__(self, info: SignalInfo) -> None:
        self._info = info
        self._rows = np.array([row for row, kind in enumerate(info.kinds) if kind == "eeg"], int)
        self.buffer = SampleBuffer(len(info.channels), max(16, round(KEPT_SECONDS * info.sfreq)))
        self.n_gaps = 0
        self._searched = self._traced = 0
        self._display = Display(info.sfreq)

    def append(self, samples: FloatArray, stamps: FloatArray) -> None:
        kept = slice(-self.buffer.capacity, None)
        if stamps[0] < self.buffer.latest - CLOCK_RESTART_SECONDS:
            self.buffer.restart_clock()
        self.buffer.append(samples[:, kept], stamps[kept])

    def measured_rate(self) -> float | None:
        return (
            real_rate(self._stamps(), self._info.sfreq) if self._has(FIRST_RATE_SECONDS) else None
        )

    def wrong_rate(self) -> float | None:
        return (
            rate_is_off(self._stamps(), self._info.sfreq) if self._has(FIRST_RATE_SECONDS) else None
        )

    def new_gap(self) -> float | None:
        """Return the seconds that went missing since the last call, if any."""
        oldest, sfreq = self.buffer.oldest, self._info.sfreq
        first, stop = max(self._searched, oldest), self.buffer.count - round(SETTLE_SECONDS * sfreq)
        if stop <= first or not self._has(FIRST_RATE_SECONDS):
            return None
        step = find_step(self._stamps(), sfreq, first - oldest, stop - oldest)
        self._searched = oldest + step.sample if step else stop - 1
        if step is None or step.seconds < 0:
            return None
        self.n_gaps += 1
        return step.seconds

    def quality(self) -> Quality | None:
        """Judge the last second; the second before it lets the display filter settle."""
        if not self._has(1.0) or not len(self._rows):
            return None
        count, sfreq = self.buffer.count, self._info.sfreq
        step = self._display.step
        stop = count - count % step
        recent = self.buffer.read(
            self._rows, stop - min(round(2 * sfreq), stop - self.buffer.oldest) // step * step, stop
        )
        channels, gain = judge_channels(recent[:, -round(sfreq) :], self._info)
        recent[~_is_sound(recent)] = 0
        n_new, self._traced = min(stop - self._traced, round(sfreq)) // step, stop
        traces, spectra = self._display.views(recent)
        return Quality(
            channels=channels,
            trace_sfreq=sfreq / step,
            traces=(gain * traces[:, max(0, traces.shape[1] - n_new) :]).round(1).tolist(),
            spectra=(10 * np.log10(gain**2 * spectra + LEAST_POWER)).round(1).tolist(),
        )

    def _has(self, seconds: float) -> bool:
        return self.buffer.count - self.buffer.oldest >= max(16, seconds * self._info.sfreq)

    def _stamps(self) -> FloatArray:
        return self.buffer.stamps(self.buffer.oldest, self.buffer.count)


def _is_sound(eeg: FloatArray) -> BoolArray:
    return np.abs(eeg).max(axis=1) < LARGEST_MICROVOLTS


def judge_channels(eeg: FloatArray, info: SignalInfo) -> tuple[list[ChannelQuality], float]:
    """Judge the EEG rows; also return the gain that was assumed for a missing or wrong unit."""
    missing = ~_is_sound(eeg)
    eeg = np.where(missing[:, None], 0.0, eeg)
    highest, lowest = eeg.max(axis=1, keepdims=True), eeg.min(axis=1, keepdims=True)
    at_an_extreme = ((eeg == highest) | (eeg == lowest)).mean(axis=1)
    eeg = detrend_in_place(eeg)
    amplitudes, *mains = band_rms(eeg, info.sfreq, [EEG_BAND, *MAINS_BANDS])
    alive = amplitudes[amplitudes > 0]
    usual = float(np.median(alive)) if len(alive) else 0.0
    gain = likely_gain(usual)
    causes = np.full(len(eeg), Cause.FLAT, dtype=object)
    if len(live := np.flatnonzero(gain * amplitudes >= FLAT_MICROVOLTS)):
        odd = odd_channels(bands.frame_power(bands.split(eeg[live], info.sfreq)))
        causes[live] = [odd.get(row, "") for row in range(len(live))]
    flat = (causes == Cause.FLAT) & ~missing
    railed = np.where(
        flat, gain * np.abs(highest[:, 0]) > RAIL_MICROVOLTS, at_an_extreme > RAILED_SHARE
    )
    railed &= ~missing
    noise = gain * np.maximum(*mains)
    # Strong hum leaks into the bands, and has a verdict of its own.
    is_loud = (causes == Cause.LOOSE) & (noise <= NOISY_MICROVOLTS)
    high = is_loud | (gain * amplitudes > HIGH_MICROVOLTS)
    verdicts = np.select(
        [missing, railed, flat, high, noise > NOISY_MICROVOLTS],
        ["missing", "railed", "flat", "high", "noisy"],
        "good",
    )
    columns = ((gain * amplitudes).round(2), noise.round(2), flat, railed, verdicts)
    rows = zip(info.eeg_channels, *(column.tolist() for column in columns), strict=True)
    return [ChannelQuality(*row) for row in rows], gain
