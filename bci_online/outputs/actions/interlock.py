"""The state machine between decisions and devices. It is told the time, and has no thread."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from bci_online.core.errors import BciError, OptionError, StreamError
from bci_online.core.plans.device_actions import DeviceAction
from bci_online.core.wire.messages import (
    ActionChange,
    ActionEvent,
    ActionsState,
    ActionStatus,
    Fault,
    Message,
)
from bci_online.outputs.actions.decisions import Decision
from bci_online.outputs.actions.devices import Actuator

HEARTBEAT_SECONDS = 0.1
TEST = "test"
logger = logging.getLogger(__name__)


@dataclass
class _Channel:
    number: int
    action: DeviceAction
    actuator: Actuator
    n_fired: int = 0
    ends_at: float | None = None
    """Set from just before the start is sent until its stop has been."""
    free_at: float = -math.inf
    owes_stop: bool = False


class Interlock:
    """Nothing starts unless it is armed, and every start gets its stop.

    What happened collects in `news`, for the caller to take away.
    """

    def __init__(
        self,
        actions: Sequence[DeviceAction],
        actuator_for: Callable[[DeviceAction], Actuator],
        clock: Callable[[], float],
        past: Iterable[Message] = (),
    ) -> None:
        """`past` has a resumed session's messages, whose starts count towards `most`."""
        self._actuators = {action.device: actuator_for(action) for action in actions}
        self._channels = [
            _Channel(number, action, self._actuators[action.device])
            for number, action in enumerate(actions, 1)
        ]
        self._clock, self._beat_at = clock, -math.inf
        self.is_armed, self.fault = False, ""
        self.news: list[Message] = []
        events = [message for message in past if isinstance(message, ActionEvent)]
        for channel in self._channels:
            own = [event.event for event in events if event.action == channel.number]
            channel.n_fired, channel.owes_stop = own.count("start"), own[-1:] == ["start"]
            if own:
                channel.free_at = clock() + channel.action.refractory

    def open(self) -> None:
        """Open the devices, and send the stops that a failure or a crash kept from them."""
        try:
            for actuator in self._actuators.values():
                actuator.open()
            for channel in self._channels:
                if channel.owes_stop:
                    channel.actuator.stop(channel.action)
                    channel.owes_stop = False
                    self._record("stop", "the device is back", channel)
        except BciError as error:
            self.close()
            self.fault = str(error)
            if isinstance(error, StreamError):
                raise StreamError(
                    f"{error}; check its name and cable, and that no other program has it."
                ) from None
            raise
        self.fault = ""

    def arm(self, cause: str) -> None:
        if not self.is_armed:
            self.open()
            self.is_armed = True
            self._record("armed", cause)

    def disarm(self, cause: str) -> None:
        self.halt(cause)
        if self.is_armed:
            self.is_armed = False
            self._record("disarmed", cause)

    def halt(self, cause: str) -> None:
        """Stop every action. Idle ones get their stop too, in case an earlier one went astray."""
        if self.is_armed:
            self._stop(self._channels, cause)

    def decide(self, decision: Decision) -> None:
        for channel in self._channels:
            is_meant = channel.action.answers(decision.trigger, decision.label)
            if is_meant and not self._obstacle(channel):
                self._start(channel, decision.trigger, decision)

    def test(self, number: int) -> None:
        """Fire an action once. It keeps to every limit, and counts towards `most`."""
        if not 1 <= number <= len(self._channels):
            raise OptionError(f"there is no action {number}; give 1 to {len(self._channels)}.")
        if obstacle := self._obstacle(channel := self._channels[number - 1]):
            raise OptionError(obstacle)
        self._start(channel, TEST)
        if self.fault:
            raise StreamError(f"{self.fault}; connect it and arm again.")

    def stop_expired(self) -> float:
        """Stop what has lasted its duration; return when the next action ends."""
        now = self._clock()
        self._stop([c for c in self._channels if c.ends_at is not None and c.ends_at <= now], "end")
        return min((c.ends_at for c in self._channels if c.ends_at is not None), default=math.inf)

    def beat(self) -> float:
        """Send the heartbeats if they are due; return when they next are."""
        if self.is_armed and (now := self._clock()) >= self._beat_at:
            self._beat_at = now + HEARTBEAT_SECONDS
            try:
                for actuator, data in {(c.actuator, c.action.heartbeat) for c in self._channels}:
                    actuator.beat(bytes(data or ()))
            except StreamError as error:
                self.fail(error)
        return self._beat_at if self.is_armed else math.inf

    @property
    def is_running(self) -> bool:
        return any(channel.ends_at is not None for channel in self._channels)

    def state(self) -> ActionsState:
        listed = [
            ActionStatus(
                name=c.action.title,
                on=c.action.on,
                label=c.action.label,
                running=c.ends_at is not None,
                fired=c.n_fired,
                most=c.action.most,
            )
            for c in self._channels
        ]
        return ActionsState(armed=self.is_armed, actions=listed, fault=self.fault or None)

    def close(self) -> None:
        for actuator in self._actuators.values():
            actuator.close()

    def _obstacle(self, channel: _Channel) -> str | None:
        title, most = channel.action.title, channel.action.most
        if not self.is_armed:
            return "the actions are not armed; arm them first."
        if most is not None and channel.n_fired >= most:
            return f"{title} has fired {most} times, which is its most; start a new session."
        if channel.ends_at is not None or self._clock() < channel.free_at:
            return f"{title} is running or refractory; wait for that to end."
        return None

    def _start(self, channel: _Channel, cause: str, decision: Decision | None = None) -> None:
        # Counted first: a start that seems to fail may have reached the device.
        channel.n_fired += 1
        channel.ends_at = self._clock() + channel.action.duration
        failure = None
        try:
            channel.actuator.start(channel.action)
        except StreamError as error:
            failure = error
        event = self._record("start", cause, channel)
        if decision:
            event.trial, event.label = decision.trial, decision.label
        if failure:
            self.fail(failure)
        elif channel.action.most == channel.n_fired:
            message = f"{channel.action.title} has reached its most, and will not fire again."
            self.news.append(Fault(code="action-most", message=message))

    def _stop(self, channels: Sequence[_Channel], cause: str) -> None:
        failure = None
        for channel in channels:
            was_running = channel.ends_at is not None
            try:
                channel.actuator.stop(channel.action)
            except StreamError as error:
                failure = error
                channel.owes_stop |= was_running
            else:
                if was_running or channel.owes_stop:
                    self._record("stop", cause, channel)
                channel.owes_stop = False
            if was_running:
                channel.ends_at, channel.free_at = None, self._clock() + channel.action.refractory
        if failure:
            self.fail(failure)

    def fail(self, error: StreamError) -> None:
        if not self.is_armed:
            return
        self.is_armed, self.fault = False, str(error)
        self._stop(self._channels, "a device failed")
        self.close()
        self._record("disarmed", self.fault)
        unsent = " Its stop could not be sent, so check that the device has stopped."
        message = (
            f"The actions are disarmed, as {error}. The session goes on; connect it and arm again."
            + unsent * any(channel.owes_stop for channel in self._channels)
        )
        self.news.append(Fault(code="action-failed", message=message))

    def _record(
        self, event: ActionChange, cause: str, channel: _Channel | None = None
    ) -> ActionEvent:
        record = ActionEvent(event=event, cause=cause, at=self._clock())
        if channel:
            record.action, record.name = channel.number, channel.action.title
        logger.debug("%s %s: %s", event, record.name or "actions", cause)
        self.news.append(record)
        return record
