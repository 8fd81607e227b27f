"""The resting spectrum over the hand areas: its mu peak, and the SMR predictor.

Blankertz et al., "Neurophysiological predictor of SMR-based BCI performance" (2010).
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize, signal

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError
from bci_online.core.plans.protocol import EYES_OPEN
from bci_online.core.signal.channels import shortlist
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.counting import counted, rejected_trials
from bci_online.core.wire.messages import Collected, Reject
from bci_online.decoders.sites import HAND_AREAS, find_sites
from bci_online.storage.read_session import StoredSession

FIT_HZ = (2.0, 35.0)
MU_HZ, BETA_HZ = (7.0, 14.5), (15.0, 32.0)
SEGMENT_SECONDS = 2.0
FEWEST_SEGMENTS = 10
SMOOTHING_BINS = 3
LOUD_SEGMENT, LOUD_CHANNEL = 4.0, 25.0
"""Power, as a multiple of the median's, above which a segment or a channel is left out."""
LOWEST_PEAK_DB = 1.5
Period = tuple[float, float]


@dataclass(frozen=True)
class RestingSpectrum:
    """One site in one condition, in dB."""

    power: FloatArray
    noise: FloatArray
    """The fitted 1/f floor."""
    strength: float
    """The largest height of the spectrum above the floor."""
    mu_peak: float | None
    """In Hz; None if nothing in the mu band stands out."""
    seconds: float


@dataclass(frozen=True)
class RestingBaseline:
    frequencies: FloatArray
    spectra: dict[str, dict[str, RestingSpectrum]]
    """By condition, and then by site."""
    notes: list[str]

    @property
    def predictor(self) -> float | None:
        """The mean strength at the two sites with the eyes open, in dB."""
        sites = self.spectra.get(EYES_OPEN)
        return float(np.mean([own.strength for own in sites.values()])) if sites else None

    @property
    def mu_peak(self) -> float | None:
        """At the stronger site with the eyes open; closing them adds the visual alpha rhythm."""
        sites = [own for own in self.spectra.get(EYES_OPEN, {}).values() if own.mu_peak]
        return max(sites, key=lambda own: own.strength).mu_peak if sites else None


def baseline_of(stored: StoredSession) -> RestingBaseline:
    protocol, task = stored.manifest.protocol, stored.manifest.task
    start, end = protocol.rest_window if protocol else task.window
    rejected = rejected_trials(stored.messages_of(Reject))
    periods: dict[str, list[Period]] = {name: [] for name in task.classes}
    for taken in counted(stored.messages_of(Collected), rejected):
        periods[str(taken.label)].append((taken.cue_time + start, taken.cue_time + end))
    off = {entry.text for entry in stored.journal if entry.kind == "channel-off"}
    return resting_baseline(stored.recording(), periods, set(task.channels) - off)


def resting_baseline(
    recording: Recording, periods: Mapping[str, Sequence[Period]], channels: Collection[str]
) -> RestingBaseline:
    """`periods` are each condition's, on the recording's clock."""
    if recording.sfreq < 2.2 * FIT_HZ[1]:
        raise DataError(f"a rate of {recording.sfreq:g} Hz is too low for the resting spectrum.")
    rows = [row for row, name in enumerate(recording.channels) if name in channels]
    length = round(SEGMENT_SECONDS * recording.sfreq)
    frequencies = np.fft.rfftfreq(length, 1 / recording.sfreq).astype(np.float64)
    bins = (frequencies > FIT_HZ[0] - 0.01) & (frequencies < FIT_HZ[1] + 0.01)
    found = {name: _segments(recording, rows, own, bins) for name, own in periods.items()}
    found = {name: own for name, own in found.items() if len(own) >= FEWEST_SEGMENTS}
    if not found:
        raise DataError(f"no condition has {FEWEST_SEGMENTS + 1} s of valid rest.")
    names = np.array(recording.channels)[rows]
    sound = _sound_channels(np.concatenate(list(found.values())))
    sites = find_sites(HAND_AREAS, names[sound].tolist(), laplacian=True)
    if sites.by_data:
        raise DataError("the resting spectrum needs a sound channel at or next to both C3 and C4.")
    notes = [*sites.notes]
    if not sound.all():
        notes.append(f"Left out for being flat or loud: {shortlist(names[~sound].tolist())}.")
    spectra: dict[str, dict[str, RestingSpectrum]] = {name: {} for name in found}
    for name, own in found.items():
        for site, weights in zip(sites.names, sites.weights, strict=True):
            used = np.flatnonzero(weights)
            power = np.abs(weights[used] @ own[:, sound][:, used]) ** 2
            spectra[name][site] = _spectrum(frequencies[bins], power)
    return RestingBaseline(frequencies[bins], spectra, notes)


def noise_floor(frequencies: FloatArray, power: FloatArray) -> FloatArray:
    """Fit k1 + k2 / f^λ plus two Gaussian peaks to a spectrum in dB, and return the former."""

    def floor(x: FloatArray) -> FloatArray:
        # The same curves, but k1 and k2 do not run off together as λ nears 0.
        return x[0] + x[1] * ((frequencies / 10) ** -x[2] - 1) / x[2]

    def misfit(x: FloatArray) -> FloatArray:
        height, centre, width = x[3:].reshape(2, 3).T[:, :, None]
        peaks = height * np.exp(-0.5 * ((frequencies - centre) / width) ** 2)
        return floor(x) + peaks.sum(axis=0) - power

    lowest = [-np.inf, -np.inf, 0.01, 0, MU_HZ[0], 0.4, 0, BETA_HZ[0], 0.8]
    highest = [np.inf, np.inf, 3.0, 60, MU_HZ[1], 3.0, 60, BETA_HZ[1], 6.0]
    fits = (
        optimize.least_squares(
            misfit,
            [np.median(power), 4, 0.3, 3, mu, 1.2, 1, 2 * mu, 3],
            bounds=(lowest, highest),
            ftol=1e-4,
        )
        for mu in (9.0, 11.0, 13.0)
    )
    return floor(min(fits, key=lambda fit: fit.cost).x)


def _segments(
    recording: Recording, rows: list[int], periods: Sequence[Period], bins: np.ndarray
) -> np.ndarray:
    """Return (segments, channels, bins) of Welch's half-overlapping transforms, less any gaps."""
    sfreq, times, found = recording.sfreq, recording.times, []
    length = round(SEGMENT_SECONDS * sfreq)
    taper = signal.get_window("hann", length)
    taper *= np.sqrt(2 / (sfreq * taper @ taper))
    for start, end in periods:
        inside = np.flatnonzero((times >= start) & (times < end))
        for first in range(0, len(inside) - length + 1, length // 2):
            own = inside[first : first + length]
            if abs(times[own[-1]] - times[own[0]] - SEGMENT_SECONDS) < 0.1 * SEGMENT_SECONDS:
                samples = recording.data[:, own][rows]
                is_whole = np.isfinite(samples).all(axis=1, keepdims=True)
                detrended = signal.detrend(np.where(is_whole, samples, 0))
                transform = np.fft.rfft(taper * detrended)[:, bins]
                varies = np.ptp(samples, axis=1, keepdims=True) > 0
                found.append(np.where(is_whole & varies, transform, np.nan))
    return np.array(found)


def _sound_channels(segments: np.ndarray) -> np.ndarray:
    power = np.median(np.nan_to_num(np.abs(segments) ** 2).sum(axis=2), axis=0)
    usual = np.median(power[power > 0]) if power.any() else np.inf
    return (power > usual / LOUD_CHANNEL**2) & (power < usual * LOUD_CHANNEL)


def _spectrum(frequencies: FloatArray, power: FloatArray) -> RestingSpectrum:
    """`power` is (segments, bins). Loudness is judged outside the mu band, whose bursts count."""
    in_mu = (frequencies >= MU_HZ[0]) & (frequencies <= MU_HZ[1])
    power = power[np.isfinite(power).all(axis=1)]
    if len(power) < FEWEST_SEGMENTS or not power.any():
        raise DataError("a hand area has too little signal at rest.")
    loudness = power[:, ~in_mu].sum(axis=1)
    power = power[loudness <= LOUD_SEGMENT * np.median(loudness)]
    decibels = 10 * np.log10(power.mean(axis=0))
    smooth = ndimage.uniform_filter1d(decibels, SMOOTHING_BINS, mode="nearest")
    height = smooth - (noise := noise_floor(frequencies, smooth))
    # A mean of n periodograms scatters by about 4.3 / √n dB.
    least = max(LOWEST_PEAK_DB, 3 * 4.3 / np.sqrt(len(power)))
    peaks = [p for p in signal.find_peaks(height, least, prominence=least)[0] if in_mu[p]]
    mu_peak = float(frequencies[max(peaks, key=lambda peak: height[peak])]) if peaks else None
    seconds = len(power) * SEGMENT_SECONDS / 2
    return RestingSpectrum(smooth, noise, float(height.max()), mu_peak, seconds)
