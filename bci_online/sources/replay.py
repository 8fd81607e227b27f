"""Plays a recording as two LSL streams, at any speed."""

import math
import threading
from collections import deque
from collections.abc import Callable

import numpy as np
import pylsl
from msgspec.structs import replace

from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Recording
from bci_online.sources.outlets import eeg_outlet, linger, marker_outlet

CHUNK_SECONDS = 0.02
FASTEST = 10_000.0
# The two streams race, and when accelerated a small delay is many seconds of EEG.
MARKER_HEAD_START_SECONDS = 0.25


def check_speed(speed: float) -> None:
    if not 0 < speed <= FASTEST:
        raise OptionError(f"the speed is {speed:g}; give a number above 0 and up to {FASTEST:g}.")


class Replay:
    """Stamps keep the recording's own spacing, so above speed 1 they run ahead of the clock."""

    def __init__(self, recording: Recording, name: str, speed: float) -> None:
        check_speed(speed)
        if not name:
            raise OptionError("the stream's name is empty; give one with --name.")
        self._recording, self._speed = recording, speed
        self._times = recording.times - recording.times[0]
        self._reached = np.maximum.accumulate(self._times)
        facts = {"speed": speed, "n_samples": len(self._times)}
        self.eeg = eeg_outlet(replace(recording.info, name=name), facts=facts)
        self.markers = marker_outlet(f"{name}-markers")
        self._origin: float | None = None
        self.last_stamp = -math.inf
        self._held: tuple[float, float | None] = (0.0, None)
        """For how long it was held before, and since when it is now; one value for two threads."""

    def hold(self, is_held: bool) -> float:
        """Stop, or go on with the very next sample and stamp; return the seconds held so far."""
        (before, since), now = self._held, pylsl.local_clock()
        before += 0.0 if since is None else now - since
        self._held = (before, now if is_held else None)
        return before

    def _now(self) -> float:
        before, since = self._held
        return (pylsl.local_clock() if since is None else since) - before

    def wait_for_consumers(self, stop: threading.Event) -> None:
        for outlet in (self.eeg, self.markers):
            while not stop.is_set() and not outlet.wait_for_consumers(0.1):
                pass

    def play(
        self,
        stop: threading.Event,
        *,
        with_markers: bool = True,
        progress: Callable[[float], None] | None = None,
    ) -> None:
        """Play once; a later call carries on without a gap."""
        early_start = MARKER_HEAD_START_SECONDS if self._speed > 1 and with_markers else 0.0
        self._origin = self._origin or self._now() + early_start
        first_stamp = max(self._origin, self.last_stamp + 1 / self._recording.sfreq)
        began = self._origin + (first_stamp - self._origin) / self._speed
        shift = first_stamp - self._recording.times[0]
        markers = deque(self._recording.markers if with_markers else ())
        sent, block = 0, max(1, round(self._recording.sfreq))
        while sent < len(self._times) and not stop.wait(CHUNK_SECONDS):
            reached = (self._now() - began) * self._speed
            until = int(np.searchsorted(self._reached, reached, "right"))
            horizon = first_stamp + reached + early_start * self._speed
            while markers and (markers[0].time + shift <= horizon or until == len(self._times)):
                time, text = markers.popleft()
                self.markers.push_sample([text], time + shift)
            for start in range(sent, until, block):
                piece = slice(start, min(start + block, until))
                stamps = first_stamp + self._times[piece]
                self.eeg.push_chunk(self._recording.data[:, piece].T, stamps.tolist())
                self.last_stamp = float(stamps[-1])
            sent = max(sent, until)
            if progress:
                progress(sent / len(self._times))

    def close(self) -> None:
        linger(self.eeg, self.markers)
        del self.eeg, self.markers
