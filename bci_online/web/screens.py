"""Keeps track of the participant's screens, of which several may be open."""

import asyncio
from collections.abc import Callable, Hashable

from bci_online.core.wire.commands import ReportScreen, ReportScreenFaults
from bci_online.core.wire.messages import ScreenFault, ScreenStatus

SECOND_LOOK_SECONDS = 0.1


class Screens:
    """Tells the server the best status among the screens, whenever that changes."""

    def __init__(self, submit: Callable[[ReportScreen | ReportScreenFaults], object]) -> None:
        self._submit = submit
        self._open: dict[Hashable, ScreenStatus] = {}
        self._leases: dict[Hashable, asyncio.TimerHandle] = {}
        self._faults: dict[Hashable, list[ScreenFault]] = {}

    def report(self, screen: Hashable, status: ScreenStatus, lease: float | None = None) -> None:
        """A frozen page keeps its socket open, so only a `lease` that runs out gives it away."""
        if timer := self._leases.pop(screen, None):
            timer.cancel()
        if lease and status == "visible":
            self._leases[screen] = asyncio.get_running_loop().call_later(
                lease, self._expire, screen
            )
        before = self._overall()
        if status == "none":
            self._open.pop(screen, None)
            self.report_faults(screen, [])
        else:
            self._open[screen] = status
        if self._overall() != before:
            self._submit(ReportScreen(status=self._overall()))

    def report_faults(self, screen: Hashable, faults: list[ScreenFault]) -> None:
        """Any open screen may be the participant's, so the faults of all are told."""
        before = self._all_faults()
        self._faults = {key: own for key, own in (self._faults | {screen: faults}).items() if own}
        if self._all_faults() != before:
            self._submit(ReportScreenFaults(faults=self._all_faults()))

    def is_spare(self, screen: Hashable) -> bool:
        """A cue has one drawn time: that of the visible screen which was opened first."""
        visible = (other for other, status in self._open.items() if status == "visible")
        return screen in self._open and screen != next(visible, screen)

    def _expire(self, screen: Hashable) -> None:
        """If it was this process that stalled, the renewal is there and not yet read."""
        self._leases[screen] = asyncio.get_running_loop().call_later(
            SECOND_LOOK_SECONDS, self.report, screen, "hidden"
        )

    def _all_faults(self) -> list[ScreenFault]:
        return sorted({fault for own in self._faults.values() for fault in own})

    def _overall(self) -> ScreenStatus:
        if "visible" in self._open.values():
            return "visible"
        return "hidden" if self._open else "none"
