"""Keeps track of the participant's screens, of which several may be open."""

from collections.abc import Callable, Hashable
from typing import Literal

from bci_online.ground.commands import ReportScreen

ScreenStatus = Literal["none", "visible", "hidden"]


class Screens:
    """Tells the server the best status among the screens, whenever that changes."""

    def __init__(self, submit: Callable[[ReportScreen], object]) -> None:
        self._submit = submit
        self._open: dict[Hashable, ScreenStatus] = {}

    def report(self, screen: Hashable, status: ScreenStatus) -> None:
        before = self._overall()
        if status == "none":
            self._open.pop(screen, None)
        else:
            self._open[screen] = status
        if self._overall() != before:
            self._submit(ReportScreen(status=self._overall()))

    def is_spare(self, screen: Hashable) -> bool:
        """A cue has one drawn time: that of the visible screen which was opened first."""
        visible = (other for other, status in self._open.items() if status == "visible")
        return screen in self._open and screen != next(visible, screen)

    def _overall(self) -> ScreenStatus:
        if "visible" in self._open.values():
            return "visible"
        return "hidden" if self._open else "none"
