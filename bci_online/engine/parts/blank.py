"""Keeps a device's own artifacts out of every window."""

import math

from bci_online.core.signal.recording import Entry
from bci_online.engine.buffer import SampleBuffer
from bci_online.engine.parts.part import Messages, Part


class Blanking(Part):
    """A blank begins with the next sample, and lasts as long as its entry says.

    It is counted in samples, so that no jump of the clock can shorten or prolong it.
    """

    def __init__(self, buffer: SampleBuffer, sfreq: float) -> None:
        self._buffer, self._sfreq = buffer, sfreq

    def on_entry(self, entry: Entry) -> Messages:
        if entry.kind == "blank":
            n_samples = math.ceil((entry.end - entry.time) * self._sfreq)
            self._buffer.mark_unusable(n_samples, f"the EEG was blanked for {entry.text}")
        return ()
