"""An EEG stream and its cues, corrected and handed to one listener on one thread."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
import pylsl

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.limits import MAX_CHANNELS, MAX_MARKERS_PER_SECOND
from bci_online.core.signal.channel_kinds import FEWEST_SAMPLES, not_eeg_note
from bci_online.core.signal.channels import locate_channels, shortlist
from bci_online.core.signal.recording import Layout, Marker
from bci_online.core.signal.site_names import unknown_sites_note
from bci_online.core.wire.messages import Fault
from bci_online.formats.events.triggers import TriggerSteps
from bci_online.sources.clock import EegClock, Piece
from bci_online.sources.description import Description, check_is_eeg, describe_eeg, marker_texts
from bci_online.sources.discovery import describe
from bci_online.sources.inlet import Handlers, Inlet
from bci_online.sources.marker_clock import MarkerClock
from bci_online.storage.manifest import SourceOptions

NEUROSCAN_TRIGGER_CODES = 256
PREVIEW_SECONDS = 1.0
PREVIEW_PATIENCE_SECONDS = 3.0
NOT_EEG = "not-eeg"


class Listener(Protocol):
    def on_samples(self, piece: Piece, arrival: float) -> None: ...
    def on_marker(self, marker: Marker) -> None: ...
    def on_lost(self) -> None: ...
    def on_fault(self, fault: Fault) -> None: ...


def require_same_layout(old: Layout, new: Layout) -> None:
    """Refuse to go on with a stream that is not the one a session began with.

    An older session may spell its channels as the source does, and take more of them for EEG.
    """
    before, now = old.info, new.info
    if now.sfreq != before.sfreq:
        change = f"{now.sfreq:g} Hz in place of {before.sfreq:g} Hz"
    elif now.channels != before.channels and not _are_in_place(before.channels, now.channels):
        change = "other channels, or another order"
    elif (new.dtype, new.scales, now.unit_known) != (old.dtype, old.scales, before.unit_known):
        change = "another unit or number format"
    else:
        return
    raise DataError(f"stream '{now.name}' is back with {change}; restore its earlier settings.")


def _are_in_place(before: Sequence[str], now: Sequence[str]) -> bool:
    return locate_channels(before, now) == [[row] for row in range(len(now))]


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
        self.is_held = False
        """Our own replay is paused, and the markers that were on their way wait with it."""
        self._layout: Layout | None = None
        self._unplaced: deque[tuple[Marker, float]] = deque(maxlen=MAX_MARKERS_PER_SECOND)
        self._marker_second, self._markers_in_second = 0, 0
        self._inlets: list[Inlet] = []
        self._first_values: FloatArray | None = None
        self._late_chunks: list[np.ndarray] | None = None
        self._wants_values = False
        is_own = not options.stream
        check_is_eeg(streams[0])
        for stream in streams[1:]:
            self._check_markers(stream)
            handlers = Handlers(
                *(self._check_markers, self._markers_opened, self._markers_received),
                *(self._markers_lost, self._refused),
            )
            own = not options.markers
            self._inlets.append(
                Inlet(stream, strangers, handlers, post, may_be_silent=True, is_own=own)
            )
            self._markers_opened(self._inlets[-1].stream)
        handlers = Handlers(
            self._check_eeg, self._eeg_opened, self._eeg_received, self._eeg_lost, self._refused
        )
        is_replay = bool(options.recording)  # Ours is silent while it is paused.
        eeg = Inlet(streams[0], strangers, handlers, post, may_be_silent=is_replay, is_own=is_own)
        self._inlets.append(eeg)
        if self._layout is None:
            self._preview(eeg)
        self._eeg_opened(eeg.stream)
        info = self.description.layout.info
        notes = {NOT_EEG: not_eeg_note(info), "unknown-sites": unknown_sites_note(info.channels)}
        self._unsaid = [Fault(code=code, message=note) for code, note in notes.items() if note]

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

    def _describe(self, stream: pylsl.StreamInfo, values: FloatArray | None) -> Description:
        fits = values is not None and len(values) == stream.channel_count()

        def asked_for() -> FloatArray | None:
            self._wants_values = True
            return values if fits else None

        return describe_eeg(stream, self._options, asked_for)

    def _check_eeg(self, stream: pylsl.StreamInfo) -> None:
        check_is_eeg(stream)
        try:
            layout = self._describe(stream, self._first_values).layout
        except OptionError:
            # The names may fit once the values have told which channels are EEG.
            if self._layout is not None or not self._wants_values:
                raise
            return
        if self._layout is not None:
            require_same_layout(self._layout, layout)
        elif not self._wants_values:
            self._check(layout)
            self._layout = layout

    def _preview(self, inlet: Inlet) -> None:
        """Let the first samples settle the layout, where the stream's names cannot."""
        wanted = _preview_length(inlet.stream)
        chunks = inlet.preview(wanted, PREVIEW_PATIENCE_SECONDS)
        if sum(map(len, chunks)) >= FEWEST_SAMPLES:
            self._first_values = _as_values(chunks, wanted)
        else:
            self._late_chunks = []
        self._layout = self._describe(inlet.stream, self._first_values).layout
        self._check(self._layout)

    def _judge_late(self, chunks: list[np.ndarray]) -> None:
        """The layout of a stream that was silent at first is fixed, so only a warning is left."""
        stream = self._inlets[-1].stream
        if sum(map(len, chunks)) < (wanted := _preview_length(stream)):
            return
        self._late_chunks = None
        judged = self._describe(stream, _as_values(chunks, wanted)).layout.info.eeg_channels
        if foreign := [c for c in self.description.layout.info.eeg_channels if c not in judged]:
            message = (
                f"{shortlist(foreign)} cannot be EEG, but the stream was silent when its channels "
                "were chosen; connect again now that it sends, or choose them with --channels."
            )
            self._listener.on_fault(Fault(code=NOT_EEG, message=message))

    def _eeg_opened(self, stream: pylsl.StreamInfo) -> None:
        self.description = self._describe(stream, self._first_values)
        self.clock = EegClock(stream.nominal_srate(), self.description.speed)
        self._steps, self._rings = TriggerSteps(stream.nominal_srate()), False
        self._n_received, self.is_flowing = 0, False

    def _eeg_received(self, raw: np.ndarray, stamps: FloatArray, arrival: float) -> None:
        self._n_received += len(stamps)
        self._report(self._unsaid)
        if self._late_chunks is not None:
            self._late_chunks.append(raw)
            self._judge_late(self._late_chunks)
        for piece in self.clock.correct(raw, stamps, arrival):
            self.is_flowing = True
            if (row := self.description.trigger_row) is not None:
                self._read_triggers(piece, row, arrival)
            self._listener.on_samples(piece, arrival)
        self.place_markers()
        self._report(self.clock.faults)

    def _read_triggers(self, piece: Piece, row: int, arrival: float) -> None:
        codes = piece.raw[:, row].astype(np.float64)
        if self.description.is_neuroscan:
            codes %= NEUROSCAN_TRIGGER_CODES
        for marker in self._steps.feed(codes, piece.stamps):
            self._pass_on(marker, arrival)
        name = self.description.layout.info.channels[row]
        if not self._rings and (note := self._steps.ringing_note(name)):
            self._rings = True
            self._listener.on_fault(Fault(code="filtered-trigger", message=note))

    def _eeg_lost(self) -> None:
        for marker in self._steps.finish():
            self._pass_on(marker, pylsl.local_clock())
        self.is_flowing = False
        self._listener.on_lost()

    def _check_markers(self, stream: pylsl.StreamInfo) -> None:
        # The OpenBCI GUI gives its one channel of markers the type EEG.
        is_eeg = stream.type().casefold() == "eeg" and not describe(stream).is_markers
        if stream.channel_count() > (1 if is_eeg else MAX_CHANNELS):
            raise DataError(
                f"stream '{stream.name()}' carries a signal, not markers; "
                "for cues on one of its channels use --trigger-channel."
            )

    def _markers_opened(self, stream: pylsl.StreamInfo) -> None:
        self._texts, self._marker_clock = marker_texts(stream), MarkerClock()

    def _markers_received(self, values: np.ndarray, stamps: FloatArray, arrival: float) -> None:
        markers = self._texts.read(values.tolist(), stamps.tolist())
        self._unplaced.extend((marker, arrival) for marker in markers)
        self.place_markers()

    def place_markers(self, *, even_if_lost: bool = False) -> None:
        """Markers wait while no EEG flows, since that tells what clock they may be on."""
        may_place = (self.is_flowing and not self.is_held) or even_if_lost
        while self._unplaced and may_place and self.clock.latest is not None:
            (stamp, text), arrival = self._unplaced.popleft()
            self._pass_on(
                Marker(float(self._marker_clock.correct(stamp, arrival, self.clock)), text), arrival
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


def _preview_length(stream: pylsl.StreamInfo) -> int:
    return max(FEWEST_SAMPLES, round(PREVIEW_SECONDS * stream.nominal_srate()))


def _as_values(chunks: list[np.ndarray], n_samples: int) -> FloatArray:
    return np.concatenate(chunks)[:n_samples].T.astype(np.float64)
