"""Turns the events by which programs mark a pause or a lost amplifier into missing samples."""

import math
import re
from collections.abc import Iterable

import numpy as np

from bci_online.formats.file_contents import FileContents

_JOIN = re.compile(
    r"(bad |edge )?boundary|new segment.*|.*amplifier (dis|re)connected", re.IGNORECASE
)
_UNRECORDED = re.compile(r"(bad interval/)?bad_(acq_skip|disconnection)", re.IGNORECASE)


def mark_pauses(stored: FileContents, spans: Iterable[tuple[float, float, str]] = ()) -> None:
    """No trial may span a place where the recording stopped.

    `spans` are the events with their onset and duration in seconds. Readers fill a stretch that
    was not recorded with zeros, and start its event up to half a sample early.
    """
    joins = {round(m.time * stored.sfreq) for m in stored.markers if _JOIN.fullmatch(m.text)}
    pauses = {(sample, 1) for sample in joins if sample > 0} | {
        (max(0, math.floor(onset * stored.sfreq + 0.75)), max(1, round(seconds * stored.sfreq)))
        for onset, seconds, text in spans
        if _UNRECORDED.fullmatch(text)
    }
    for start, n_samples in pauses:
        stored.data[:, start : start + n_samples] = np.nan
    if pauses:
        stored.notes.append(f"Pauses in the recording, marked by missing samples: {len(pauses)}.")
