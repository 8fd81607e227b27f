"""A session goes on only with the stream that it began with, however that was spelt then."""

import pytest

from bci_online import BciError
from bci_online.core.signal.recording import Layout, SignalInfo
from bci_online.sources.feed import require_same_layout


def layout(*channels, last="eeg", scale=1.0):
    kinds = ("eeg",) * (len(channels) - 1) + (last,)
    return Layout(SignalInfo("cap", 250.0, channels, kinds), "float32", (scale,) * len(channels))


def test_only_another_order_or_unit_is_refused():
    then = layout("EEG C3-Pz", "EEG Cz-Pz", "EEG C4-Pz", "X3")
    require_same_layout(then, layout("C3", "Cz", "C4", "X3", last="other"))
    with pytest.raises(BciError, match="another order"):
        require_same_layout(then, layout("C4", "Cz", "C3", "X3"))
    with pytest.raises(BciError, match="another unit"):
        require_same_layout(then, layout("C3", "Cz", "C4", "X3", scale=1e6))
