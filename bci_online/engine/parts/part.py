"""What every part of the engine can do."""

from collections.abc import Iterable

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.recording import Entry
from bci_online.core.wire.messages import Message
from bci_online.engine.epoching import Epoched, Trial
from bci_online.engine.sliding_windows import Frame
from bci_online.engine.window_placement import Problem

Messages = Iterable[Message]


class Part:
    """One ability, with its own state. It overrides the hooks that it needs.

    The engine calls each hook on its parts in their order, and sends what they yield.
    """

    def on_open(self) -> Messages:
        """Before the first sample."""
        return ()

    def on_cue(self, trial: Trial) -> None:
        """A cue has come, perhaps ahead of its time."""

    def on_prefix(self, trial: Trial, prefix: FloatArray) -> None:
        """All but the end of a trial's window is in, and is sound."""

    def on_epoch(self, epoched: Epoched) -> Messages:
        """A trial's window is over."""
        return ()

    def on_advance(self, giving_up: Problem | None) -> Messages:
        """After any samples or marker. With `giving_up`, what is still open must end."""
        return ()

    def on_frame(self, frame: Frame) -> Messages:
        """At a steady rate, if the engine has sliding windows."""
        return ()

    def on_idle(self) -> Messages:
        """Do what was put off: a frame is out, or what comes next depends on it."""
        return ()

    def on_entry(self, entry: Entry) -> Messages:
        """The engine has taken a command."""
        return ()

    def on_reject(self, trial: Trial) -> Messages:
        """The operator has rejected this trial, which may be under way, or has taken that back."""
        return ()

    def can_revise(self, trial: Trial) -> bool:
        """Whether `on_reject` could still undo what came of this trial."""
        return True

    def on_message(self, message: Message) -> Messages:
        """A message is about to go out. It may be amended, and what is yielded follows it."""
        return ()

    @property
    def is_waiting(self) -> bool:
        """Whether the session must go on for this part's sake."""
        return False
