"""What the browser of the participant's screen refuses to do, as far as a session needs it."""

from collections.abc import Iterator, Sequence

from bci_online.core.wire.messages import Fault, ScreenFault

_WARNINGS: dict[ScreenFault, str] = {
    "sound-blocked": "The participant's screen cannot play sound; click once in its window.",
    "no-wake-lock": "The participant's display may go to sleep, since its browser may not keep it "
    "awake; switch off that computer's screen saver and sleep.",
}


class ScreenFaults:
    def __init__(self) -> None:
        self.reported: Sequence[ScreenFault] = ()
        self._warned: set[tuple[str, ScreenFault]] = set()

    def relevant(self, *, has_sound: bool) -> list[ScreenFault]:
        return [fault for fault in self.reported if has_sound or fault != "sound-blocked"]

    def warnings(self, session: str, *, has_sound: bool) -> Iterator[Fault]:
        """Yield each once in a session, for the terminal and the record."""
        for fault in self.relevant(has_sound=has_sound):
            if (session, fault) not in self._warned:
                self._warned.add((session, fault))
                yield Fault(code=fault, message=_WARNINGS[fault])
