"""Counts the markers that a source sends, so that the operator can assign them to classes."""

from collections.abc import Mapping

from bci_online.core.signal.marker_classes import is_timing_code

MOST_KINDS = 40
LONGEST_TEXT = 200


class MarkerTally:
    def __init__(self, known: Mapping[str, int] | None = None) -> None:
        """`known` are a recording's markers, which are all there from the start."""
        self._counts: dict[str, int] = {}
        self._is_complete = bool(known)
        for text, count in (known or {}).items():
            self._count(text, count)

    def add(self, text: str) -> None:
        if not self._is_complete:
            self._count(text, 1)

    def listed(self) -> dict[str, int]:
        """In the order of their coming, with GDF's and OpenViBE's timing codes last."""
        return {text: self._counts[text] for text in sorted(self._counts, key=is_timing_code)}

    def _count(self, text: str, count: int) -> None:
        # As a pattern, the shortened text still matches the whole.
        text = text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}*"
        if text not in self._counts and len(self._counts) == MOST_KINDS:
            # Markers that carry a trial number never repeat, and must not push out those that do.
            del self._counts[min(self._counts, key=self._counts.__getitem__)]
        self._counts[text] = self._counts.get(text, 0) + count
