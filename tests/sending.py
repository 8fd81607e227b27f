"""An amplifier and a stimulus program as third parties write them, with plain pylsl."""

import time

import numpy as np
import pylsl

from tests.running import unique_name, until


class Sender:
    """Stamps follow the recording, so `play` may run faster than real time.

    Keep it in a variable: its outlets close with it, and LSL then drops what was not yet pulled.
    """

    def __init__(self, source, name=None, *, labels=None, unit="microvolts", **stream):
        self.source, self.name = source, name or unique_name()
        facts = {
            "type": "EEG",
            "channel_count": len(source.channels),
            "nominal_srate": source.sfreq,
            "channel_format": "double64",
            "source_id": self.name,
        }
        self.info = pylsl.StreamInfo(self.name, **facts | stream)
        if names := source.channels if labels is None else labels:
            self.info.set_channel_labels(list(names))
            self.info.set_channel_units(unit)
        self.eeg = self.markers = self.origin = None

    def open(self, markers=True):
        self.eeg = pylsl.StreamOutlet(self.info)
        if markers:
            info = pylsl.StreamInfo(f"{self.name}-markers", "Markers", 1, 0, "string", "")
            self.markers = pylsl.StreamOutlet(info)
        return self

    def wait(self):
        until(lambda: all(o.have_consumers() for o in (self.eeg, self.markers) if o), "a consumer")

    def play(self, start=0.0, stop=None, speed=40.0):
        self.wait()
        times = self.source.times
        if self.origin is None:
            self.origin = pylsl.local_clock() - start
        chosen = np.flatnonzero((times >= start) & (times < (np.inf if stop is None else stop)))
        began = time.monotonic()
        for chunk in np.array_split(chosen, max(1, len(chosen) // 25)):
            first, last = times[chunk[[0, -1]]]
            time.sleep(max(0.0, began + (last - start) / speed - time.monotonic()))
            for marker in self.source.markers if self.markers else ():
                if first <= marker.time <= last:
                    self.markers.push_sample([marker.text], self.origin + marker.time)
            self.eeg.push_chunk(self.source.data[:, chunk].T, (self.origin + times[chunk]).tolist())

    def die(self):
        """liblsl can crash if an outlet closes while its samples are still on their way."""
        if getattr(self, "eeg", None):
            time.sleep(0.3)
        self.eeg = self.markers = None

    __del__ = die
