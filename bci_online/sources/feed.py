"""An EEG stream and its cues, mended and handed to one listener on one thread."""

from collections import deque
from collections.abc import Callable
from typing import Protocol

import numpy as np
import pylsl
from msgspec.structs import replace

from bci_online.formats.session_manifest import SourceOptions
from bci_online.formats.triggers import TriggerSteps
from bci_online.ground.arrays import FloatArray
from bci_online.ground.errors import DataError
from bci_online.ground.layout import Layout
from bci_online.ground.limits import MAX_CHANNELS, MAX_MARKERS_PER_SECOND
from bci_online.ground.messages import Fault
from bci_online.ground.recording import Marker
from bci_online.sources.clock import EegClock, Piece
from bci_online.sources.description import Description, check_is_eeg, describe_eeg
from bci_online.sources.inlet import Handlers, Inlet
from bci_online.sources.marker_clock import MarkerClock
from bci_online.sources.marker_texts import MarkerTexts

NEUROSCAN_TRIGGER_CODES = 256


class Listener(Protocol):
    def on_samples(self, piece: Piece, arrival: float) -> None: ...
    def on_marker(self, marker: Marker) -> None: ...
    def on_lost(self) -> None: ...
    def on_fault(self, fault: Fault) -> None: ...


def require_same_layout(old: Layout, new: Layout) -> None:
    """Refuse to go on with a stream that is not the one a session began with."""
    before, now = old.info, new.info
    if now.sfreq != before.sfreq:
        change = f"{now.sfreq:g} Hz in place of {before.sfreq:g} Hz"
    elif now.channels != before.channels:
        change = "other channels, or another order"
    elif replace(new, info=replace(now, name=before.name)) != old:
        change = "another unit or number format"
    else:
        return
    raise DataError(f"stream '{now.name}' is back with {change}; restore its earlier settings.")


class Feed:
    """`post(function, *arguments)` must run the function on the listener's thread."""

    def __init__(
        self,
        streams: list[pylsl.StreamInfo],
        strangers: set[str],
        options: SourceOptions,
        listener: Listener,
        post: Callable[..., None],
        check: Callable[[Layout], object],
    ) -> None:
        """`check` may refuse the stream before it is opened, so a waiting replay is not used up."""
        self._options, self._listener, self._check = options, listener, check
        self.is_flowing = False
        self._layout: Layout | None = None
        self._unplaced: deque[tuple[Marker, float]] = deque(maxlen=MAX_MARKERS_PER_SECOND)
        self._marker_second, self._markers_in_second = 0, 0
        self._inlets: list[Inlet] = []
        check_is_eeg(streams[0])
        for stream in streams[1:]:
            self._check_markers(stream)
            handlers = Handlers(
                *(self._check_markers, self._markers_opened, self._markers_received),
                *(self._markers_lost, self._refused),
            )
            self._inlets.append(Inlet(stream, strangers, handlers, post, may_be_silent=True))
            self._markers_opened(self._inlets[-1].stream)
        handlers = Handlers(
            self._check_eeg, self._eeg_opened, self._eeg_received, self._eeg_lost, self._refused
        )
        self._inlets.append(Inlet(streams[0], strangers, handlers, post, may_be_silent=False))
        self._eeg_opened(self._inlets[-1].stream)

    def start(self) -> None:
        for inlet in self._inlets:
            inlet.start()

    def close(self) -> None:
        for inlet in self._inlets:
            inlet.close()

    @property
    def is_complete(self) -> bool:
        """Whether this is our own replay, and all of it has come."""
        return self._n_received == self.description.n_samples

    def _check_eeg(self, stream: pylsl.StreamInfo) -> None:
        check_is_eeg(stream)
        layout = describe_eeg(stream, self._options).layout
        if self._layout is None:
            self._check(layout)
            self._layout = layout
        require_same_layout(self._layout, layout)

    def _eeg_opened(self, stream: pylsl.StreamInfo) -> None:
        self.description: Description = describe_eeg(stream, self._options)
        self.clock = EegClock(stream.nominal_srate(), self.description.speed)
        self._steps, self._n_received, self.is_flowing = TriggerSteps(), 0, False

    def _eeg_received(self, raw: np.ndarray, stamps: FloatArray, arrival: float) -> None:
        self._n_received += len(stamps)
        for piece in self.clock.mend(raw, stamps, arrival):
            self.is_flowing = True
            if (row := self.description.trigger_row) is not None:
                codes = piece.raw[:, row].astype(np.float64)
                if self.description.is_neuroscan:
                    codes %= NEUROSCAN_TRIGGER_CODES
                for marker in self._steps.feed(codes, piece.stamps):
                    self._pass_on(marker, arrival)
            self._listener.on_samples(piece, arrival)
        self.place_markers()
        self._report(self.clock.faults)

    def _eeg_lost(self) -> None:
        self.is_flowing = False
        self._listener.on_lost()

    def _check_markers(self, stream: pylsl.StreamInfo) -> None:
        if stream.channel_count() > MAX_CHANNELS or stream.type().casefold() == "eeg":
            raise DataError(
                f"stream '{stream.name()}' carries a signal, not markers; "
                "for cues on one of its channels use --trigger-channel."
            )

    def _markers_opened(self, stream: pylsl.StreamInfo) -> None:
        self._texts, self._marker_clock = MarkerTexts(stream), MarkerClock()

    def _markers_received(self, values: np.ndarray, stamps: FloatArray, arrival: float) -> None:
        self._unplaced.extend((marker, arrival) for marker in self._texts.read(values, stamps))
        self.place_markers()

    def place_markers(self, *, even_if_lost: bool = False) -> None:
        """Markers wait while no EEG flows, since that tells what clock they may be on."""
        while (
            self._unplaced and (self.is_flowing or even_if_lost) and self.clock.latest is not None
        ):
            (stamp, text), arrival = self._unplaced.popleft()
            self._pass_on(
                Marker(float(self._marker_clock.mend(stamp, arrival, self.clock)), text), arrival
            )
            self._report(self._marker_clock.faults)

    def _pass_on(self, marker: Marker, arrival: float) -> None:
        if int(arrival) != self._marker_second:
            self._marker_second, self._markers_in_second = int(arrival), 0
        self._markers_in_second += 1
        if self._markers_in_second <= MAX_MARKERS_PER_SECOND:
            self._listener.on_marker(marker)
        elif self._markers_in_second == MAX_MARKERS_PER_SECOND + 1:
            message = f"Markers beyond {MAX_MARKERS_PER_SECOND} a second are dropped; send fewer."
            self._listener.on_fault(Fault(code="marker-flood", message=message))

    def _markers_lost(self) -> None:
        if not self.is_complete:
            message = "The marker stream was lost; no cues come until it is back."
            self._listener.on_fault(Fault(code="markers-lost", message=message))

    def _refused(self, reason: str) -> None:
        self._listener.on_fault(Fault(code="stream-changed", message=f"Refused: {reason}"))

    def _report(self, faults: list[Fault]) -> None:
        while faults:
            self._listener.on_fault(faults.pop(0))
