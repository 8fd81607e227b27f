"""Holds a protocol while the participant's screen that was showing it is out of view."""

from collections.abc import Callable
from typing import Literal

from bci_online.core.errors import OptionError
from bci_online.core.wire.messages import ScreenStatus
from bci_online.engine.engine import Engine

RELOAD_SECONDS = 5.0


class ScreenGuard:
    """A screen that is back as soon as a reloaded one lets the protocol go on by itself.

    After longer, the window may be on the wrong monitor and the participant not ready, so the
    session waits for the operator.
    """

    def __init__(
        self, engine: Engine, tell: Callable[[Literal["unseen", "seen", "pause"]], None]
    ) -> None:
        self._engine, self._tell = engine, tell
        self._away_since: float | None = None
        self._has_paused = False
        self.in_use = False

    @property
    def is_holding(self) -> bool:
        return self._engine.unseen or self._has_paused

    def report(self, status: ScreenStatus, now: float) -> None:
        self.in_use |= status == "visible"
        away = self.in_use and status != "visible"
        if away != self._engine.unseen:
            self._tell("unseen" if away else "seen")
        self._away_since = (self._away_since or now) if away else None

    def pause_if_overdue(self, now: float) -> None:
        overdue = self._away_since is not None and now - self._away_since > RELOAD_SECONDS
        if overdue and not self._engine.paused:
            self._has_paused = True
            self._tell("pause")

    def release(self, *, without_screen: bool) -> None:
        """The operator resumes."""
        if self._engine.unseen and not without_screen:
            raise OptionError(
                "the participant's screen is not in view; bring it back, "
                "or choose in the console to go on without it."
            )
        if self._engine.unseen:
            self.in_use, self._away_since = False, None
            self._tell("seen")
        self._has_paused = False
