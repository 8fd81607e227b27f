"""A session's actions: they follow its status, are recorded, and blank the EEG."""

import math
from collections.abc import Callable

import pylsl

from bci_online.builder.prepare import Prepared
from bci_online.core.errors import OptionError, StreamError
from bci_online.core.plans.device_actions import DeviceAction
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import ActionEvent, ActionsState, Fault, Message, Status
from bci_online.outputs.actions.devices import actuator_for
from bci_online.outputs.actions.interlock import Interlock
from bci_online.outputs.actions.output import ActionOutput
from bci_online.server.session.running import RunningSession
from bci_online.sources.clock import EegClock

LOOK_SECONDS = 0.05
_HALTS = {"paused": "pause", "lost": "the stream was lost"}


class SessionActions:
    """It lives from a session's set-up to its end, so that a device can be tried beforehand."""

    def __init__(
        self, prepared: Prepared, status: Callable[[], Status], publish: Callable[[Message], None]
    ) -> None:
        """It begins disarmed. A resumed session goes on even if its device is gone."""
        actions, is_sham = prepared.manifest.actions, prepared.sham is not None
        self._actions, self._status, self._publish = actions, status, publish
        self._was: Status | None = None
        self._unrecorded: list[ActionEvent] = []
        interlock = Interlock(actions, actuator_for, pylsl.local_clock, prepared.past)
        try:
            interlock.open()
        except StreamError as error:
            if prepared.folder is None:
                raise
            message = f"The actions cannot be armed, as {error}"
            interlock.news.append(Fault(code="action-failed", message=message))
        self.output = ActionOutput(interlock, lambda: status() == "running", is_sham=is_sham)

    def arm(self, cause: str = "the operator") -> None:
        with self.output.held() as interlock:
            interlock.arm(cause)

    def disarm(self, cause: str = "the operator") -> None:
        with self.output.held() as interlock:
            interlock.disarm(cause)

    def test(self, number: int) -> None:
        if (status := self._status()) not in ("waiting", "running"):
            raise OptionError(f"nothing fires while the session is {status}; test when it goes on.")
        with self.output.held() as interlock:
            interlock.test(number)

    def state(self) -> ActionsState:
        with self.output.held() as interlock:
            return interlock.state()

    @property
    def is_running(self) -> bool:
        return any(action.running for action in self.state().actions)

    def tick(self, session: RunningSession | None, clock: EegClock) -> float:
        """Call from the scoring loop, between any two of its jobs; return when to call again."""
        status = self._status()
        with self.output.held() as interlock:
            if status != self._was and status in _HALTS:
                interlock.halt(_HALTS[status])
            self._was, wake_at = status, interlock.beat()
            if interlock.is_running:
                wake_at = min(wake_at, pylsl.local_clock() + LOOK_SECONDS)
            news, interlock.news = interlock.news, []
        for message in news:
            if isinstance(message, ActionEvent):
                self._unrecorded.append(message)
            else:
                self._publish(message)
        while session and self._unrecorded:
            self._record(self._unrecorded.pop(0), session, clock)
        return wake_at

    def _record(self, event: ActionEvent, session: RunningSession, clock: EegClock) -> None:
        if clock.latest is not None:
            event.stream_time = clock.latest if clock.runs_ahead else clock.from_wall(event.at)
        self._publish(event)
        if event.event == "start" and event.action:
            self._blank(self._actions[event.action - 1], event.at, session, clock)
            # So that `most` still holds if the program is killed now, and the session resumed.
            session.recorder.write_soon()

    def _blank(
        self, action: DeviceAction, started: float, session: RunningSession, clock: EegClock
    ) -> None:
        """It begins with the next sample: those that the engine has were taken before the start."""
        if action.blank_seconds is None:
            return
        until = started + action.duration + action.blank_seconds
        begins = 0.0 if clock.latest is None else clock.latest
        # Stamps that run ahead of the computer's clock must not shorten it.
        ends = begins + (until - pylsl.local_clock()) * clock.speed
        if clock.latest is not None:
            ends = max(ends, clock.from_wall(until))
        if begins < ends < math.inf:
            session.take(Entry(session.engine.buffer.count, "blank", begins, action.title, ends))
