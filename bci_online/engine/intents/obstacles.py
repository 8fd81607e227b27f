"""Says why no intent can fire, since silence must not be taken for rest."""

from collections.abc import Iterator

from bci_online.core.rules import Rules
from bci_online.core.wire.messages import Fault

BLOCKED_SECONDS = 15.0
SOON_SECONDS = 5.0
BAD_SIGNAL = "the signal has gaps, bad channels or muscle activity; check the electrodes"
STRONG_ALPHA = "the alpha rhythm is far stronger than in the calibration, as with closed eyes"


class Obstacles:
    """Warns once when most windows are kept out, and says when that is over."""

    def __init__(self, step: float, rules: Rules) -> None:
        self._step, self._names_the_fault = step, rules.judges_the_window
        self._blocked_for, self._has_warned = 0.0, False

    def after(self, obstacle: str | None) -> Iterator[Fault]:
        """Take what kept the latest window out, if anything did."""
        change = self._step if obstacle else -self._step
        if not self._names_the_fault:
            obstacle = obstacle if obstacle in (None, STRONG_ALPHA) else BAD_SIGNAL
        elif obstacle not in (None, BAD_SIGNAL, STRONG_ALPHA) or (
            self._has_warned and not obstacle
        ):
            # Those two often pass by themselves. A named fault, and the end of one, cannot wait.
            change *= BLOCKED_SECONDS / SOON_SECONDS
        self._blocked_for = min(max(self._blocked_for + change, 0.0), BLOCKED_SECONDS)
        if obstacle and self._blocked_for == BLOCKED_SECONDS and not self._has_warned:
            self._has_warned = True
            yield Fault(code="intents-blocked", message=f"No intent can fire, since {obstacle}.")
        elif self._has_warned and not self._blocked_for:
            self._has_warned = False
            if self._names_the_fault:
                yield Fault(code="intents-back", message="The signal lets intents fire again.")
