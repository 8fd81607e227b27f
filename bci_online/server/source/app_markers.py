"""Checks the markers that an app sends as requests."""

from collections import deque

from bci_online.core.errors import OptionError
from bci_online.core.limits import MAX_APP_MARKERS_PER_SECOND, MAX_MARKER_LENGTH
from bci_online.core.signal.marker_classes import marker_text
from bci_online.core.signal.recording import Marker

FARTHEST_SECONDS = 30.0


class AppMarkers:
    def __init__(self) -> None:
        self._arrivals: deque[float] = deque(maxlen=MAX_APP_MARKERS_PER_SECOND)

    def admit(self, text: str, at: float, now: float) -> Marker:
        """`at`, `now` and the result's time are on the LSL clock."""
        if not (spelt := marker_text(text)) or len(text) > MAX_MARKER_LENGTH:
            raise OptionError(
                f"the marker's `text` has {len(text) if spelt else 'no'} characters; "
                f"send from 1 to {MAX_MARKER_LENGTH}."
            )
        if abs(at - now) > FARTHEST_SECONDS:
            raise OptionError(
                f"`at` is {at:g}, but the LSL clock is at {now:.0f}; give a time within "
                f"{FARTHEST_SECONDS:g} s of what the request `clock` tells, or leave it out."
            )
        if len(self._arrivals) == MAX_APP_MARKERS_PER_SECOND and now - self._arrivals[0] < 1:
            raise OptionError(
                f"more than {MAX_APP_MARKERS_PER_SECOND} markers came in a second; send fewer.",
                code="too-many",
            )
        self._arrivals.append(now)
        return Marker(at, spelt)
