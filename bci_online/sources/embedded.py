"""Sources that the server itself puts on LSL: the simulated person, a recording or a device."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

import pylsl

from bci_online.core.errors import BciError
from bci_online.formats.recordings import read_recording
from bci_online.sources.bridges.devices import device_for
from bci_online.sources.bridges.relay import Relay
from bci_online.sources.outlets import SENDING_SECONDS
from bci_online.sources.replay import Replay
from bci_online.sources.simulated_artifacts import Artifacts
from bci_online.sources.simulated_stream import SimulatedStream
from bci_online.storage.manifest import DeviceOptions, SourceOptions


class Embedded(ABC):
    """Plays on a thread of its own from `start` until `close`."""

    outlets: list[pylsl.StreamOutlet]

    def __init__(self) -> None:
        self.ends_at = math.inf
        """The last stamp of what a session should see."""
        self.events: dict[str, int] = {}
        """How often each marker will come, if that is known."""
        self._interrupt, self._closing = threading.Event(), False
        self._thread = threading.Thread(target=self._play, name="embedded source", daemon=True)

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def close(self) -> None:
        self._closing = True
        self._interrupt.set()
        if self._thread.is_alive():
            self._thread.join()
            time.sleep(SENDING_SECONDS)

    def begin_session(self, *, with_feedback: bool, is_practised: bool) -> None:  # noqa: B027
        """A device takes no notice."""

    def imagine(self, direction: str, at: float, duration: float) -> None:  # noqa: B027
        """Hear a cue, which only the simulated person can answer."""

    @abstractmethod
    def _play(self) -> None: ...


class EmbeddedPerson(Embedded):
    def __init__(self, options: SourceOptions) -> None:
        super().__init__()
        self._stream = SimulatedStream(options.speed, options.seed, is_player=options.app_cues)
        self.outlets = [self._stream.outlet]
        self._is_player, self._is_told = options.app_cues, False

    def begin_session(self, *, with_feedback: bool, is_practised: bool) -> None:
        is_steady = is_practised or self._is_player
        self._stream.set_practised(is_steady)
        if with_feedback and not is_steady:
            self._stream.begin_drift()

    def imagine(self, direction: str, at: float, duration: float) -> None:
        if not self._is_told:
            self._stream.imagine(direction, at, duration)

    def keep_imagining(self, direction: str | None) -> None:
        """Cues go unanswered until this is None again."""
        self._is_told = direction is not None
        self._stream.keep_imagining(direction)

    def spoil(self, artifacts: Artifacts) -> None:
        self._stream.spoil(artifacts)

    def _play(self) -> None:
        self._stream.play(self._interrupt)


class EmbeddedRecording(Embedded):
    """Loops without its markers for the signal check, and plays from the start for a session."""

    def __init__(self, path: str, options: SourceOptions) -> None:
        super().__init__()
        recording = read_recording(path, channel_names=options.channel_names)
        self._replay = Replay(recording, recording.info.name, options.speed)
        self.outlets, self._for_session = [self._replay.eeg], False
        if not options.app_cues:
            self.outlets.append(self._replay.markers)
            self.events = recording.events

    def begin_session(self, *, with_feedback: bool, is_practised: bool) -> None:
        self.ends_at, self._for_session = math.inf, True
        self._interrupt.set()

    def hold(self, is_held: bool) -> float:
        """Pause or go on; return for how many seconds it has been paused in all."""
        return self._replay.hold(is_held)

    def _play(self) -> None:
        while True:
            self._interrupt.clear()
            if self._closing:
                return
            for_session, self._for_session = self._for_session, False
            self._replay.play(self._interrupt, with_markers=for_session)
            if for_session and not self._interrupt.is_set():
                self.ends_at = self._replay.last_stamp


class EmbeddedDevice(Embedded):
    """Plays from the first, since its samples may have to tell which channels are EEG."""

    def __init__(self, options: DeviceOptions, report: Callable[[str], None]) -> None:
        super().__init__()
        self._relay, self._report = Relay(device_for(options)), report
        self.outlets = [self._relay.eeg, *[self._relay.markers] * options.has_cues]
        self.start()

    def _play(self) -> None:
        try:
            self._relay.run(self._interrupt, self._report)
        except BciError as error:
            self._report(f"Given up: {error}")


def embedded_source(options: SourceOptions, report: Callable[[str], None]) -> Embedded | None:
    """`report` gets a device's news, on another thread."""
    if options.stream:
        return None
    if options.device:
        return EmbeddedDevice(options.device, report)
    if options.recording:
        return EmbeddedRecording(options.recording, options)
    return EmbeddedPerson(options)
