"""An `mne.io.Raw` that is already in memory, as a recording."""

from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci_online.core.errors import OptionError
from bci_online.core.signal.recording import Recording
from bci_online.formats.conversion import to_recording
from bci_online.formats.mne_readers import from_raw


def recording_of(raw: Any) -> Recording:
    """Its cues are its annotations, or the steps of its stim channel. It is not changed.

    Channels in `info["bads"]` are not taken as EEG, and spans annotated as bad are missing.
    """
    if not isinstance(raw, mne.io.BaseRaw):
        way_out = "use Classifier" if hasattr(raw, "events") else "give a path or an mne.io.Raw"
        raise OptionError(f"{type(raw).__name__} is no continuous recording; {way_out}.")
    path = Path(next(filter(None, raw.filenames), "raw"))
    stored = from_raw(raw, path, [1.0] * len(raw.ch_names))
    pairs = zip(raw.ch_names, stored.kinds, strict=True)
    stored.kinds = tuple("other" if name in raw.info["bads"] else kind for name, kind in pairs)
    signals = np.array([kind != "trigger" for kind in stored.kinds])
    for span in raw.annotations:
        if span["description"].casefold().startswith(("bad", "edge")):
            start = max(0, round((span["onset"] - raw.first_time) * stored.sfreq))
            stop = start + max(1, round(span["duration"] * stored.sfreq))
            stored.data[signals, start:stop] = np.nan
    return to_recording(stored, path, None, None, None)
