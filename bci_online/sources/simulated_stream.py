"""The simulated person as a real LSL stream."""

import threading
from contextlib import suppress

import pylsl
from msgspec.structs import replace
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeout

from bci_online.core.signal.marker_classes import direction_of
from bci_online.sources.description import marker_texts
from bci_online.sources.discovery import streams_in_sight
from bci_online.sources.inlet import OPEN_SECONDS, PULL_SECONDS
from bci_online.sources.outlets import eeg_outlet
from bci_online.sources.replay import CHUNK_SECONDS, check_speed
from bci_online.sources.simulated_artifacts import Artifacts
from bci_online.sources.simulated_person import INFO, NAME, SFREQ, Person

IMAGERY_SECONDS = 5.0


class SimulatedStream:
    def __init__(
        self, speed: float = 1.0, seed: int = 0, name: str = NAME, *, is_player: bool = False
    ) -> None:
        check_speed(speed)
        self.outlet = eeg_outlet(replace(INFO, name=name), "float32", {"speed": speed})
        self._person, self._speed = Person(seed, is_player=is_player), speed
        self._origin = pylsl.local_clock()

    def imagine(self, direction: str, at: float, duration: float) -> None:
        """`at` is on the clock of the stream's stamps."""
        self._person.imagine(direction, at - self._origin, duration)

    def keep_imagining(self, direction: str | None) -> None:
        """The rhythms stay where they are from now on, since no decoder gets labels to follow."""
        person = self._person
        person.drift_until = min(person.drift_until, person.count / SFREQ)
        person.keep_imagining(direction, person.count / SFREQ)

    def spoil(self, artifacts: Artifacts) -> None:
        self._person.artifacts = artifacts

    def answer(self, markers: str, stop: threading.Event) -> None:
        """Imagine each cue on the stream called `markers`, whenever there is one."""

        def follow() -> None:
            while not stop.is_set():
                for found in streams_in_sight():
                    if found.name() == markers:
                        with suppress(LostError, LslTimeout):
                            self._follow(
                                pylsl.StreamInlet(found, recover=False, as_numpy=True), stop
                            )

        threading.Thread(target=follow, name="simulated eyes", daemon=True).start()

    def _follow(self, inlet: pylsl.StreamInlet, stop: threading.Event) -> None:
        texts = marker_texts(inlet.info(OPEN_SECONDS))
        while not stop.is_set():
            values, stamps = inlet.pull_chunk(PULL_SECONDS, min_samples=1)
            for marker in texts.read(values.tolist(), stamps.tolist()) if len(stamps) else ():
                if direction := direction_of(marker.text):
                    self.imagine(direction, marker.time, IMAGERY_SECONDS)

    def set_practised(self, is_practised: bool) -> None:
        self._person.is_practised = is_practised

    def begin_drift(self) -> None:
        if self._person.drift_from is None:
            self._person.drift_from = self._person.count / SFREQ

    def play(self, stop: threading.Event) -> None:
        person = self._person
        while not stop.wait(CHUNK_SECONDS):
            due = int((pylsl.local_clock() - self._origin) * self._speed * SFREQ)
            while person.count < due and not stop.is_set():
                samples = person.generate(min(due - person.count, round(4 * SFREQ)))
                self.outlet.push_chunk(samples.T, self._origin + (person.count - 1) / SFREQ)
