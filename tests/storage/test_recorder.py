import threading

import numpy as np
import pyxdf

from bci_online.core.signal.recording import Entry, Layout, SignalInfo
from bci_online.storage import recorder, xdf_log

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


def test_a_backlog_is_written_whole_in_order_and_in_small_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "WRITE_SECONDS", 60)
    monkeypatch.setattr(recorder, "BATCH_BYTES", 500)
    monkeypatch.setattr(recorder, "BACKLOG_BYTES", 1000)
    (tmp_path / "recording.xdf").write_bytes(xdf_log.file_start(LAYOUT, 0.0))
    writer, sent = recorder.Recorder(tmp_path, LAYOUT, print), np.arange(2000, dtype=np.int16)
    for chunk in np.split(sent, 20):
        writer.add_samples(chunk[:, None], chunk / 100)
        writer.add_entry(Entry(int(chunk[-1]), "marker", chunk[-1] / 100, str(chunk[-1])))
    assert writer.close()
    eeg, markers = pyxdf.load_xdf(tmp_path / "recording.xdf", dejitter_timestamps=False)[0]
    np.testing.assert_array_equal(eeg["time_series"][:, 0], sent)
    assert markers["time_series"] == [[str(last)] for last in sent[99::100]]
    pieces = xdf_log.read_samples(tmp_path / "recording.xdf", LAYOUT)
    assert max(len(stamps) for _, stamps in pieces) == 300
