import threading

import numpy as np

from bci_online.formats import xdf_log
from bci_online.ground.layout import Layout
from bci_online.ground.recording import SignalInfo
from bci_online.outputs import recorder

LAYOUT = Layout(SignalInfo("test", 100.0, ("C3",), ("eeg",)), "int16", (0.1,))


def test_a_disk_that_hangs_neither_blocks_nor_fills_the_memory(tmp_path, monkeypatch):
    hanging, released, faults = threading.Event(), threading.Event(), []
    monkeypatch.setattr(recorder, "SYNC_SECONDS", 0)
    monkeypatch.setattr(recorder, "MOST_UNWRITTEN_BYTES", 1000)
    monkeypatch.setattr("os.fsync", lambda _: (hanging.set(), released.wait()))
    (tmp_path / "recording.xdf").write_bytes(xdf_log.file_start(LAYOUT, 0.0))
    writer = recorder.Recorder(tmp_path, LAYOUT, faults.append)
    hanging.wait()
    for _ in range(20):
        writer.add_samples(np.ones((100, 1), np.int16), np.arange(100) / 100)
    released.set()
    assert not writer.close()
    assert [fault.code for fault in faults] == ["disk-gave-up"]
    assert len(list(xdf_log.read_samples(tmp_path / "recording.xdf", LAYOUT))) <= 1
