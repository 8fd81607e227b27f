"""Shows a session's messages in the terminal."""

import queue
import threading
import time
from contextlib import suppress

from bci_online.cli.output.erd_output import reward_line
from bci_online.cli.output.printing import note, say, score_line, trial_text, update_line
from bci_online.core.wire.messages import (
    ActionEvent,
    Collected,
    Fault,
    Intent,
    Message,
    Outcome,
    Reject,
    Reward,
    Score,
    State,
    Update,
)

MOST_UNPRINTED = 10_000
CLOSE_SECONDS = 2.0
APPS_FIRST_SECONDS = 0.02
_UNPRINTED = ("live", "quality", "cue", "shown", "weights", "compare", "sham", "taught", "erd")
_NEWS = {
    "waiting": "Ready; start from the console, or with 'bci-online control start'.",
    "paused": "Paused.",
    "fitting": "Fitting the decoder ...",
}
_ARMED = "Actions are ARMED; to stop them: bci-online control disarm"
_DISARMED = "Actions are disarmed; arm them in the console, or with: bci-online control arm"


class MessagePrinter:
    def __init__(self) -> None:
        self._state: State | None = None
        self._last_ending = ""

    def tell(self, message: Message) -> None:
        n_trials = self._state.n_trials if self._state else None
        match message:
            case Score() if type(message) is Score:
                say(score_line(message, n_trials))
            case Reward():
                say(reward_line(message, n_trials))
            case ActionEvent() if message.name:
                note(f"action  {message.name}  {message.event} ({message.cause})")
            case Update():
                say(update_line(message))
            case Collected():
                remark = message.reason or ("artifact" if message.artifact else "")
                parts = (trial_text(message.trial, n_trials), message.label or "?", remark)
                note("  ".join(parts).strip())
            case Intent():
                say(f"intent  {message.predicted}  {message.confidence:.0%}")
            case Outcome():
                where = f"{trial_text(message.trial, n_trials)}  target {message.label}"
                say(f"{where}  {message.result} after {message.seconds:.1f} s")
            case Reject():
                note(f"Trial {message.trial} is {'no longer ' * message.undone}rejected.")
            case Fault() if message.code.endswith("-back"):
                note(message.message)
            case Fault():
                note(f"warning: {message.message}")
            case State():
                was, self._state = self._state, message
                if was is None or was.status != message.status:
                    self._tell_status(message)
                if message.guided and message.status == "finished":
                    self._tell_ending(message)
                armed = message.actions and message.actions.armed
                if armed is not None and armed != (was and was.actions and was.actions.armed):
                    note(_ARMED if armed else _DISARMED)

    def _tell_ending(self, state: State) -> None:
        """Other commands say this as they exit. Once only, though Cancel comes back to it."""
        ending = f"error: {state.error}" if state.error else f"Finished: {state.session}"
        if state.session + ending != self._last_ending:
            self._last_ending = state.session + ending
            note(ending)

    def _tell_status(self, state: State) -> None:
        if state.status in ("running", "calibrating"):
            cues = f"protocol {state.protocol}" if state.protocol else f"cues from {state.markers}"
            cues = "no cues" if state.mode == "free" and not state.markers else cues
            doing = "Recording rest" if state.mode == "baseline" else state.status.capitalize()
            cues += ", with sham feedback" * state.sham
            note(f"{doing} on '{state.stream}', {cues}.")
        elif state.status in _NEWS and (state.status, state.mode) != ("fitting", "baseline"):
            note(_NEWS[state.status])


class Terminal:
    """An output that prints from its own thread, so that a blocked terminal delays no score."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Message | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._print, name="terminal", daemon=True)
        self._thread.start()

    def send(self, message: Message, payload: bytes) -> None:
        if message.topic not in _UNPRINTED and self._queue.qsize() < MOST_UNPRINTED:
            self._queue.put(message)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(CLOSE_SECONDS)

    def _print(self) -> None:
        printer = MessagePrinter()
        while (message := self._queue.get()) is not None:
            if isinstance(message, Score | Intent | Reward) and self._queue.empty():
                time.sleep(APPS_FIRST_SECONDS)  # Printing would take a core from the delivery.
            with suppress(OSError):  # A closed pipe is no reason to end a session.
                printer.tell(message)
