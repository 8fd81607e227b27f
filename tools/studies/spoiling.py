"""The ways in which the studies spoil a recording, in microvolts."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import signal

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.electrode_positions import position_of
from bci_online.core.signal.recording import Recording
from tools.studies.people import Person

RAIL = 187_500.0


@dataclass(frozen=True)
class Head:
    """A recording's EEG channels; unnamed ones are taken to lie on a line from ear to ear."""

    rows: list[int]
    places: FloatArray
    sfreq: float
    data: Path
    rng: np.random.Generator

    def nearest(self, site: str, other_than: tuple[str, ...] = ()) -> int:
        distances = np.linalg.norm(self.places - np.array(position_of(site)), axis=1)
        taken = [self.nearest(name) for name in other_than]
        return next(int(row) for row in np.argsort(distances) if row not in taken)

    def noise(self, shape: tuple[int, ...], low: float, high: float) -> FloatArray:
        """Return noise with an RMS of 1, in as much of the band as the rate holds."""
        band = (low, min(high, 0.49 * self.sfreq))
        sections = signal.butter(4, band, "band", fs=self.sfreq, output="sos")
        noise = signal.sosfilt(sections, self.rng.normal(size=shape))
        return noise / noise.std()


Way = Callable[[FloatArray, Head], list[int]]
"""Changes the EEG in place, and returns the channels that should be named as bad."""


def loose(site: str, microvolts: float) -> Way:
    def spoil(eeg: FloatArray, head: Head) -> list[int]:
        row = head.nearest(site, () if site == "C3" else ("C3", "C4"))
        eeg[row] += microvolts * head.noise(eeg.shape[1:], 1, 45)
        return [row]

    return spoil


def railed(eeg: FloatArray, head: Head) -> list[int]:
    eeg[head.nearest("C4")] = RAIL
    return [head.nearest("C4")]


def dead(eeg: FloatArray, head: Head) -> list[int]:
    """Only the amplifier's own noise is left."""
    eeg[head.nearest("C4")] = 0.05 * head.rng.normal(size=eeg.shape[1])
    return [head.nearest("C4")]


def bridged(eeg: FloatArray, head: Head) -> list[int]:
    pair = [head.nearest("C3"), head.nearest("CP3", ("C3",))]
    eeg[pair] = eeg[pair].mean(axis=0) + 0.1 * head.rng.normal(size=(2, eeg.shape[1]))
    return pair


def hum(hertz: float) -> Way:
    def spoil(eeg: FloatArray, head: Head) -> list[int]:
        times = np.arange(eeg.shape[1]) / head.sfreq
        phase = 2 * np.pi * np.cumsum(hertz + 0.1 * np.sin(2 * np.pi * times / 47)) / head.sfreq
        sizes, lags = head.rng.uniform((50, 0), (500, 2 * np.pi), (len(eeg), 2)).T[..., None]
        eeg += sizes * np.sin(phase + lags)
        return []

    return spoil


def jaw(eeg: FloatArray, head: Head) -> list[int]:
    """Bursts of one second, a quarter of the time."""
    seconds = (np.arange(eeg.shape[1]) / head.sfreq).astype(int)
    clenched = (head.rng.random(seconds[-1] + 1) < 0.25)[seconds]
    eeg += 40 * np.outer(_sideness(head), clenched) * head.noise(eeg.shape, 20, 200)
    return []


def recorded_jaw(eeg: FloatArray, head: Head) -> list[int]:
    """Each channel takes a stretch of its own, as muscle is local; a quarter of the time."""
    source = _recorded(head.data, "Right", head.sfreq, 15.0, None)
    starts = head.rng.integers(source.shape[1], size=(len(eeg), 1))
    columns = (starts + np.arange(eeg.shape[1])) % source.shape[1]
    seconds = (np.arange(eeg.shape[1]) / head.sfreq / 2).astype(int)
    clenched = (head.rng.random(seconds[-1] + 1) < 0.25)[seconds]
    weights = np.outer(np.maximum(_sideness(head), 0.5), clenched)
    eeg += weights * source[np.arange(len(eeg))[:, None] % len(source), columns]
    return []


def recorded_blinks(eeg: FloatArray, head: Head) -> list[int]:
    """As recorded at C3 on the central line, growing towards the forehead; all the time."""
    source = _recorded(head.data, "Left", head.sfreq, 0.5, 8.0)[0]
    eeg += np.outer(np.exp(1.5 * head.places[:, 1]), np.resize(source, eeg.shape[1]))
    return []


def swapped(eeg: FloatArray, head: Head) -> list[int]:
    pair = [head.nearest("C3"), head.nearest("C4")]
    eeg[pair] = eeg[pair[::-1]]
    return []


def shuffled(eeg: FloatArray, head: Head) -> list[int]:
    order = head.rng.permutation(len(eeg))
    eeg[order] = eeg[np.roll(order, 1)]
    return []


def loose_reference(eeg: FloatArray, head: Head) -> list[int]:
    eeg += 30 * head.noise(eeg.shape[1:], 1, 45)
    return []


def average_reference(eeg: FloatArray, head: Head) -> list[int]:
    eeg -= eeg.mean(axis=0)
    return []


def cap_off(eeg: FloatArray, head: Head) -> list[int]:
    eeg[:] = 20 * head.noise(eeg.shape, 1, 45)
    return []


def amplifier_test(eeg: FloatArray, head: Head) -> list[int]:
    wave = 50 * np.sin(2 * np.pi * 10 * np.arange(eeg.shape[1]) / head.sfreq)
    eeg[:] = wave + head.rng.normal(size=eeg.shape)
    return []


WAYS: dict[str, Way] = {
    "100 µV on Fz": loose("Fz", 100),
    "30 µV on CP2": loose("CP2", 30),
    "100 µV on C3": loose("C3", 100),
    "C4 railed": railed,
    "C4 dead": dead,
    "C3 bridged": bridged,
    "50 Hz": hum(50),
    "60 Hz": hum(60),
    "jaw": jaw,
    "recorded jaw": recorded_jaw,
    "recorded blinks": recorded_blinks,
    "C3 and C4 swapped": swapped,
    "all shuffled": shuffled,
    "loose reference": loose_reference,
    "average reference": average_reference,
    "cap off": cap_off,
    "test signal": amplifier_test,
}
IN_THE_CALIBRATION = ("loose reference", "average reference", "100 µV on C3", "C3 bridged")


def spoilt(
    recording: Recording, way: Way, start: float, data: Path, seed: int = 0
) -> tuple[Recording, list[str]]:
    """Spoil from the time `start` on; also return the channels that should be named as bad."""
    names = recording.info.eeg_channels
    rows = [recording.channels.index(name) for name in names]
    line = np.linspace(-0.5, 0.5, len(rows))
    places = [position_of(name) or (across, 0.0) for name, across in zip(names, line, strict=True)]
    head = Head(rows, np.array(places), recording.sfreq, data, np.random.default_rng(seed))
    samples, first = recording.data.copy(), int(np.searchsorted(recording.times, start))
    eeg = samples[rows, first:]
    bad = way(eeg, head)
    samples[rows, first:] = eeg
    return replace(recording, data=samples), [names[row] for row in bad]


def spoilt_calibration(person: Person, way: Way, data: Path) -> Person:
    training = [spoilt(own, way, -np.inf, data, n)[0] for n, own in enumerate(person.training)]
    return person._replace(training=training)


def _sideness(head: Head) -> FloatArray:
    across = np.abs(head.places[:, 0])
    return (across / across.max()) ** 2


@cache
def _recorded(data: Path, label: str, sfreq: float, low: float, high: float | None) -> FloatArray:
    """Return the rows of C3, C1, C2 and C4 that carry this label, in the band of the artifact."""
    path = data / "rest" / "blinks-and-jaw.csv"
    table = np.loadtxt(path, dtype=str, delimiter=",", skiprows=1)
    eeg = table[:, [1, 2, 7, 8]].astype(float).T
    for band, kind in (((low, high or 120), "bandpass"), ((57, 63), "bandstop")):
        eeg = signal.sosfiltfilt(signal.butter(4, band, kind, fs=250, output="sos"), eeg)
    return signal.resample_poly(eeg[:, table[:, -1] == label], round(sfreq), 250, axis=1)
