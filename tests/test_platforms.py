"""What Windows, macOS and ARM need, wherever Linux can stand in."""

import asyncio
import json
import os
import socket
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
import zmq

from bci_online.core.errors import FileError
from bci_online.core.files import atomic_write
from bci_online.dsp import compiled
from bci_online.dsp.aar import adaptive_autoregression
from bci_online.dsp.arbf import adaptive_band_pass
from bci_online.outputs.zeromq_sockets import Sockets, connect, make_keys
from bci_online.server import stop_signals
from bci_online.server.doctor import computer as computer_check
from tests.running import PROGRAM, command, free_address


@pytest.mark.slow
def test_without_numba_the_recursions_give_the_same(monkeypatch):
    def results():
        signals = np.random.default_rng(0).normal(size=(2, 200))
        return adaptive_autoregression(signals, 3, 0.01), adaptive_band_pass(
            signals, 0.02, 0.5, 0.9
        )

    expected = results()
    monkeypatch.setitem(sys.modules, "numba", None)
    for module in ("aar", "arbf"):
        monkeypatch.setattr(f"bci_online.dsp.{module}.compiled", compiled.compiled.__wrapped__)
    for found, right in zip(results(), expected, strict=True):
        np.testing.assert_allclose(found, right, atol=1e-9)


@pytest.mark.slow
def test_a_missing_liblsl_gets_one_sentence(tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library", "utf-8")
    environment = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    done = subprocess.run([*PROGRAM, "streams"], env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    (line,) = done.stderr.splitlines()
    assert "liblsl" in line and "PYLSL_LIB" in line


def test_curve_needs_no_event_loop(tmp_path, monkeypatch):
    monkeypatch.setattr(asyncio, "new_event_loop", None)
    make_keys(tmp_path)
    sockets, address = Sockets(tmp_path), free_address()
    with sockets.bind(zmq.PULL, address, "--pub") as server, zmq.Context() as context:
        with context.socket(zmq.PUSH) as client:
            connect(client, address, tmp_path)
            client.send(b"hello")
            assert server.poll(30_000)
        assert server.recv() == b"hello"
    sockets.close()


@pytest.mark.parametrize("n_refusals", [2, 99])
def test_a_file_that_another_program_holds_open(tmp_path, monkeypatch, n_refusals):
    def replace(path, target, refusals=iter(range(n_refusals))):  # noqa: B008
        if next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        os.replace(path, target)  # noqa: PTH105

    def write():
        with atomic_write.replacing(table) as file:
            file.write(b"new")

    (table := tmp_path / "trials.csv").write_bytes(b"old")
    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(atomic_write, "PAUSE_SECONDS", 0)
    if n_refusals > atomic_write.ATTEMPTS:
        with pytest.raises(FileError, match="close the program that has it open"):
            write()
    else:
        write()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [
        b"new" if n_refusals == 2 else b"old"
    ]


@pytest.mark.parametrize(("kind", "is_closing"), [(0, False), (1, False), (2, True), (6, True)])
def test_closing_a_windows_console_stops_the_session(monkeypatch, kind, is_closing):
    monkeypatch.setattr(stop_signals, "WINDOWS_GRACE_SECONDS", 0)
    monkeypatch.setattr(stop_signals, "terminal_closed", threading.Event())
    stop = threading.Event()
    assert stop_signals.on_console_event(kind, stop) == stop.is_set() == is_closing


@pytest.mark.slow
def test_the_doctor_checks_this_computer(tmp_path):
    (tmp_path / "file").touch()
    done = command("doctor", "--json", "--out", tmp_path / "file" / "sessions")
    findings = {finding["check"]: finding for finding in json.loads(done.stdout)}
    assert list(findings) == ["system", "libraries", "LSL", "ZeroMQ", "timers", "ports", "disk"]
    assert all("round trip takes" in findings[name]["found"] for name in ("LSL", "ZeroMQ"))
    assert findings["libraries"]["ok"] and "liblsl 1." in findings["libraries"]["found"]
    assert (done.returncode, findings["disk"]["ok"]) == (1, False)
    assert str(tmp_path) not in done.stdout


def test_the_doctor_names_a_port_that_is_taken(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(computer_check, "DEFAULT_WEB_PORT", port)
        found, advice = computer_check._ports()
    assert str(port) in found and "--web-port" in advice
