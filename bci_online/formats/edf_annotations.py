"""The annotations of EDF+ (Kemp and Olivan, "European data format 'plus'"), with their records."""

import re
from collections.abc import Iterator

from bci_online.formats.file_contents import header_text

_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\x00]*)")


def record_onset(annotations: bytes) -> float | None:
    """Return the seconds at which a record says that it begins."""
    return float(found[1]) if (found := _LIST.match(annotations)) else None


def events_of(annotations: bytes) -> Iterator[tuple[float, str]]:
    """Yield each event's onset in seconds, and its text."""
    for onset, texts in _LIST.findall(annotations):
        yield from ((float(onset), header_text(text)) for text in texts.split(b"\x14") if text)
