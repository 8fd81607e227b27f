"""What is known of the connected source, and what the operator has set for it."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

import msgspec
import pylsl

from bci_online.core.arrays import FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import match_channels
from bci_online.core.signal.marker_classes import direction_of, is_rest
from bci_online.core.wire.commands import Simulate
from bci_online.core.wire.messages import Fault, Message, Simulation, State
from bci_online.server.source.app_markers import AppMarkers
from bci_online.server.source.health import StreamHealth
from bci_online.server.source.marker_tally import MarkerTally
from bci_online.sources.connection import Connection
from bci_online.sources.embedded import EmbeddedPerson
from bci_online.sources.simulated_artifacts import Artifacts
from bci_online.sources.simulated_person import DIRECTIONS
from bci_online.storage.channel_switches import FILE, read_switches, write_switches


class SourceState:
    def __init__(self, connection: Connection, before: "SourceState | None") -> None:
        """Channels stay switched off if the source `before` was the same stream."""
        self.connection, self.info = connection, connection.layout.info
        embedded = connection.embedded
        self.is_lost = False
        self.markers = MarkerTally(embedded.events if embedded else None)
        self.app_markers = AppMarkers()
        self.switched_off: set[str] = set()
        if before and before.info == self.info:
            self.switched_off = before.switched_off
        self._simulation = Simulation() if isinstance(embedded, EmbeddedPerson) else None
        self._health = StreamHealth(self.info)

    def restore_switches(self, folder: Path) -> Fault | None:
        """Take up what an earlier server had switched off, and return the word on that."""
        if self.switched_off or (kept := read_switches(folder, self.info)) is None:
            return None
        self.switched_off = set(kept.off) & set(self.info.channels)
        message = (
            f"Still switched off, since {kept.since}: {', '.join(kept.off)}. Switch channels on "
            f"in the console, or delete {folder / FILE}."
        )
        return Fault(code="still-off", message=message)

    def keep_switches(self, folder: Path) -> None:
        """Uses the disk, so it runs in the background."""
        write_switches(folder, self.info, lambda: self.switched_off)

    def switch_channel(self, name: str, in_use: Collection[str], *, on: bool) -> None:
        channels = self.info.channels
        name = channels[match_channels([name], channels, f"'{self.info.name}'")[0]]
        off = self.switched_off - {name} if on else self.switched_off | {name}
        if not on and off.issuperset(in_use):
            raise OptionError(f"{name} is the last channel that is on; switch another on first.")
        self.switched_off = off

    def simulate(self, command: Simulate, directions: Mapping[str, str]) -> None:
        """`directions` has the arrow of each class of the present session."""
        person, before = self.connection.embedded, self._simulation
        if not isinstance(person, EmbeddedPerson) or before is None:
            raise OptionError(
                "the source is not the simulated person; connect to that first.", code="no-source"
            )
        imagine = before.imagine if command.imagine is msgspec.UNSET else command.imagine
        imagine = None if imagine is None or is_rest(imagine) else imagine
        is_new = imagine != before.imagine
        direction = _direction(imagine, directions) if imagine is not None and is_new else None
        given = {name: getattr(command, name) for name in ("blinks", "jaw", "hum", "loose")}
        given = {name: value for name, value in given.items() if value is not msgspec.UNSET}
        if given or command.imagine is msgspec.UNSET:
            before = Simulation(**given)
            person.spoil(Artifacts(before.blinks, before.jaw, before.hum, tuple(before.loose)))
        if is_new:
            person.keep_imagining(direction)
        self._simulation = msgspec.structs.replace(before, imagine=imagine)

    def look(
        self, samples: FloatArray, stamps: FloatArray, judged: Collection[str], *, is_busy: bool
    ) -> Iterator[Message]:
        """A session's engine warns of the `judged` channels; the operator knows of those off."""
        self._health.monitor.append(samples, stamps)
        unwatched = (*judged, *self.switched_off)
        clock = self.connection.feed.clock
        return self._health.look(pylsl.local_clock(), clock, unwatched, is_busy=is_busy)

    def lose(self) -> Fault:
        self.is_lost, self._health = True, StreamHealth(self.info)
        if self.connection.feed.is_complete:
            return Fault(code="replay-over", message="The replay has ended.")
        message = "The stream was lost; the session goes on when its sender is back."
        return Fault(code="stream-lost", message=message)

    def describe(self, state: State) -> None:
        state.stream, state.markers = self.info.name, self.connection.cue_source
        state.markers_seen, state.simulation = self.markers.listed(), self._simulation
        state.switched_off = sorted(self.switched_off)
        state.health = self._health.health(self.connection.feed.clock)


def _direction(name: str, directions: Mapping[str, str]) -> str:
    if (direction := directions.get(name) or direction_of(name)) not in DIRECTIONS:
        known = dict.fromkeys([*(n for n in directions if directions[n] != "none"), *DIRECTIONS])
        raise OptionError(
            f"the simulated person cannot `imagine` '{name[:100]}'; choose {', '.join(known)} "
            "or null."
        )
    return str(direction)
