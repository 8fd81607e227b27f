"""Both bridges over real LSL: Acquire against a mock, BrainFlow with its synthetic board."""

import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest.mock import Mock, call

import numpy as np
import pylsl
import pytest

from bci_online.core.errors import OptionError, StreamError
from bci_online.sources.bridges import relay
from bci_online.sources.bridges.brainflow_board import BrainFlowDevice, board_id
from bci_online.sources.bridges.neuroscan import AcquireDevice, parse_address
from tests.running import until
from tests.sources.bridges.mock_acquire import RESOLUTION, SFREQ, MockAcquire, packet


@pytest.fixture
def name():
    return f"bridge-{uuid.uuid4().hex}"


def inlet(name):
    opened = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=20)[0])
    opened.open_stream(20)
    return opened


def pull(source, count):
    rows, stamps = zip(*(source.pull_sample(timeout=20) for _ in range(count)), strict=True)
    return np.array(rows), np.array(stamps)


@contextmanager
def bridged(device):
    stop, reports = threading.Event(), []
    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(relay.relay, device, stop, reports.append), reports
        finally:
            stop.set()


def test_acquire_is_published_in_microvolts_with_labels_and_markers(name):
    with MockAcquire() as server, bridged(AcquireDevice(server.address, name, pylsl.local_clock)):
        eeg = inlet(name)
        (texts, times), info = pull(inlet(f"{name}-markers"), 2), eeg.info(20)
        rows, stamps = pull(eeg, 100)
        while stamps[-1] < times[-1]:
            rows, stamps = map(np.concatenate, zip((rows, stamps), pull(eeg, 100), strict=True))
    assert (info.get_channel_labels(), info.nominal_srate()) == (["C3", "C4"], SFREQ)
    assert info.get_channel_units() == ["microvolts"] * 2 and "Secret" not in info.as_xml()
    np.testing.assert_array_equal(
        np.diff(rows, axis=0), [[RESOLUTION, -RESOLUTION]] * len(rows[1:])
    )
    assert texts.tolist() == [["7"], ["7"]]
    assert (rows[np.isin(stamps, times), 0] / RESOLUTION % 50).tolist() == [25, 25]
    assert server.requests == [(3, 5), (3, 1), (2, 1), (3, 3), (3, 4), (1, 2)]


@pytest.mark.parametrize("fault", ["drop", "mute"])
def test_a_lost_connection_is_reported_and_shows_as_a_gap(name, fault, monkeypatch):
    monkeypatch.setattr(relay, "SILENCE_SECONDS", 1.0)
    with MockAcquire() as server:
        with bridged(AcquireDevice(server.address, name, pylsl.local_clock)) as (_, reports):
            eeg = inlet(name)
            before = pull(eeg, 20)
            getattr(server, fault).set()
            rows, stamps = map(np.concatenate, zip(before, pull(eeg, 400), strict=True))
        assert [report.split()[1] for report in reports[1:]] == ["lost,", "again;"]
    assert set(np.diff(rows[:, 0])) == {RESOLUTION}
    steps = np.sort(np.diff(stamps))
    assert steps[-1] > 0.4
    np.testing.assert_allclose(steps[:-1], 1 / SFREQ, rtol=0.011)


def test_stray_control_packets_cost_no_sample(name):
    with MockAcquire() as server:
        server.stray = packet(b"CTRL", 2, 2) + packet(b"CTRL", 1, 3) + packet(b"CTRL", 9, 9, b"x")
        with bridged(AcquireDevice(server.address, name, pylsl.local_clock)) as (_, reports):
            rows, _ = pull(inlet(name), 400)
    assert set(np.diff(rows[:, 0])) == {RESOLUTION} and len(reports) == 1


def test_the_operator_may_stop_and_start_acquire(name, monkeypatch):
    monkeypatch.setattr(relay, "SILENCE_SECONDS", 1.0)
    with MockAcquire() as server:
        device = AcquireDevice(server.address, name, pylsl.local_clock)
        with bridged(device) as (running, reports):
            eeg = inlet(name)
            stamps = pull(eeg, 1)[1].tolist()
            server.stopped.set()
            until(lambda: server.requests.count((3, 3)) >= 3)
            server.stopped.clear()
            until(lambda: stamps.extend(pull(eeg, 50)[1]) or np.diff(stamps).max() > 1)
            assert [report.split()[0] for report in reports[1:]] == ["Stopped", "Started"]
            assert server.requests.count((2, 1)) == 1
            server.drop.set()
            until(lambda: server.requests.count((2, 1)) == 2)
            server.stopped.set()
            until(lambda: device.is_paused)
            server.labels = ("C4", "C3")
            server.stopped.clear()
            with pytest.raises(StreamError, match="came back with"):
                running.result(20)


def test_a_changed_montage_is_refused(name):
    with MockAcquire() as server:
        device = AcquireDevice(server.address, name, pylsl.local_clock)
        with bridged(device) as (running, _):
            pull(inlet(name), 1)
            server.labels = ("C4", "C3")
            server.drop.set()
            with pytest.raises(StreamError, match=r"\(C4, C3\) at 500 Hz instead of"):
                running.result(20)


def test_no_server(name):
    with MockAcquire() as server:
        device = AcquireDevice(server.address, name, time.monotonic)
    with pytest.raises(StreamError, match=f"Acquire at {server.address} gives no data"):
        relay.relay(device, threading.Event(), print)


def test_addresses():
    assert parse_address("localhost") == ("localhost", 4000)
    assert parse_address("[::1]:4001") == ("::1", 4001)
    for text in ("", ":4000", "localhost:x", "localhost:70000", "tcp://localhost:1"):
        with pytest.raises(OptionError, match="HOST:PORT"):
            parse_address(text)


def test_the_synthetic_board(name):
    pytest.importorskip("brainflow")
    device, start = BrainFlowDevice("synthetic", {}, name, pylsl.local_clock), pylsl.local_clock()
    with bridged(device):
        eeg, markers = inlet(name), inlet(f"{name}-markers")
        device.shim.insert_marker(769)
        device.shim.insert_marker(769)
        (texts, _), (rows, stamps), info = pull(markers, 2), pull(eeg, 100), eeg.info(20)
    assert (info.get_channel_labels()[:3], info.nominal_srate()) == (["Fz", "C3", "Cz"], 250)
    assert rows.shape == (100, 16) and rows.std(axis=0).min() > 1
    assert start < stamps[0] < stamps[-1] < pylsl.local_clock()
    assert texts.tolist() == [["769"], ["769"]]
    assert not device.shim.is_prepared()


@pytest.mark.parametrize(
    ("board", "trigger", "levels", "code", "gain"),
    [
        ("cyton", "digital", {12: 0xC1, 13: 1, 18: 1}, "17", 1),
        ("cyton-daisy", None, {20: 0xC1, 22: 0.5}, "2", 1),
        ("cyton", "analog", {12: 0xC1, 19: 30, 20: 1000}, "2", 1),
        ("cyton", None, {12: 0xC0, 13: 1}, None, 1),
        ("ant-neuro-ee-411", None, {11: 7}, "7", 1e6),
        ("crown", "9", {9: 3}, "3", 1),
    ],
)
def test_hardware_triggers_become_markers(board, trigger, levels, code, gain):
    pytest.importorskip("brainflow")
    device, rows = BrainFlowDevice(board, {}, "board", time.time, trigger), np.zeros((32, 20))
    rows[1] = 1
    for row, level in levels.items():
        rows[row, 8:12] = level
    device.shim = Mock(**{"get_board_data.side_effect": np.split(rows, 2, axis=1)})
    device.open()
    first, second = device.read(), device.read()
    assert first.markers + second.markers == ([(first.stamps[8], code)] if code else [])
    assert first.data[0, 0] == gain
    modes = {"digital": [call("/3")], "analog": [call("/2")]}
    assert device.shim.config_board.call_args_list == modes.get(trigger, [])


def test_board_names():
    pytest.importorskip("brainflow")
    assert {board_id(text) for text in ("cyton-daisy", "CYTON_DAISY_BOARD", "2")} == {2}
    with pytest.raises(OptionError, match="try unicorn"):
        board_id("unicron")


def test_brainflow_is_absent(monkeypatch):
    monkeypatch.setitem(sys.modules, "brainflow", None)
    with pytest.raises(StreamError, match="pip install brainflow"):
        board_id("synthetic")
