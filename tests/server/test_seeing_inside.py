"""The log, and failures that must be told but must not end a session."""

import json
import threading

import pytest

import bci_online
from bci_online.analysis.evaluation.verification import verify
from bci_online.builder.options import SessionOptions
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.wire.messages import Fault, Score
from bci_online.server.server import Server
from bci_online.server.settings import Settings
from bci_online.storage.manifest import SourceOptions
from bci_online.storage.read_session import StoredSession
from tests import made_up
from tests.running import command, free_address, started, unique_name


class Faulty:
    def send(self, message, payload):
        if isinstance(message, Score):
            raise RuntimeError("the lamp is gone")

    def close(self):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    settings = Settings(pub=free_address(), out=tmp_path_factory.mktemp("inside"), web=False)
    options = SessionOptions(
        kind="run", model=made_up.model(), protocol=load_protocol("short"), n_trials=3, live=True
    )
    with Server(settings, threading.Event(), [Faulty()]) as server:
        server.set_up(SourceOptions(speed=15), options)
        server.controller.start()
        server.serve()
    return server.controller.results.folder


def test_an_output_that_raises_is_dropped_and_the_session_goes_on(folder):
    stored = StoredSession(folder)
    assert len(stored.messages_of(Score)) == 3
    (fault,) = [own for own in stored.messages_of(Fault) if own.code == "output-failed"]
    assert "the lamp is gone" in fault.message
    log = (folder / "session.log").read_text(encoding="utf-8")
    assert all(
        part in log for part in ("Starting feedback", "Traceback", "output-failed", "Finished")
    )


@pytest.mark.parametrize("change", ["altered", "removed"])
def test_verify_checks_the_live_frames(folder, change):
    result, path = verify(folder), folder / "messages.jsonl"
    assert result.confirmed["live"] > 50 and not result.differences
    whole = path.read_text(encoding="utf-8")
    line = [line for line in whole.splitlines(keepends=True) if '"topic":"live"' in line][20]
    other = json.dumps(json.loads(line) | {"confidence": 0.123}) + "\n"
    path.write_text(whole.replace(line, other * (change == "altered")), encoding="utf-8")
    (difference,) = verify(folder).differences
    path.write_text(whole, encoding="utf-8")
    assert ("live frame 21" if change == "altered" else "1 live frames") in difference


def test_debug_adds_the_traceback_to_the_sentence(tmp_path):
    plain, whole = command("verify", tmp_path), command("verify", tmp_path, "--debug")
    assert "Traceback" not in plain.stderr and "Traceback" in whole.stderr
    assert whole.stderr.endswith(plain.stderr) and whole.returncode == plain.returncode == 1


def test_run_raises_when_the_session_could_not_be_stored(monkeypatch, tmp_path):
    from bci_online.storage.recorder import Recorder

    close, name = Recorder.close, unique_name()
    bci_online.write_gdf(tmp_path / "eeg.gdf", made_up.recording(40))
    monkeypatch.setattr(Recorder, "close", lambda self: close(self) and False)
    with (
        started("replay", tmp_path / "eeg.gdf", "--name", name, "--speed", 10),
        pytest.raises(bci_online.BciError, match="could not be written"),
    ):
        bci_online.run(
            made_up.model(), name, protocol="short", trials=1, pub=free_address(), out=tmp_path
        )
