"""An app leads a whole session over one socket."""

import json
import subprocess
import sys
from dataclasses import asdict

import jsonschema
import psutil
import pylsl
import pytest
from typer.main import get_command

from bci_online.cli.app import app as commands
from bci_online.cli.options import Outputs
from bci_online.core.limits import MAX_APP_MARKERS_PER_SECOND, MAX_MARKER_LENGTH
from bci_online.core.wire.commands import Calibrate, Connect, Run
from bci_online.core.wire.schema import schema_document
from bci_online.report.session_facts import SessionFacts
from bci_online.server.source.app_markers import AppMarkers
from bci_online.storage.manifest import read_manifest
from tests.app_links import ZeroMqLink, check_sessions_verify, linked
from tests.running import PROGRAM, until
from tests.sources.bridges.mock_acquire import MockAcquire


def test_markers_are_stamped_on_arrival_and_survive_a_crash(tmp_path):
    with linked(tmp_path) as app:
        app.ask("connect", source="simulated", markers="app", speed=10)
        assert app.ask("marker", text="early")["recorded"] is False
        app.ask("run", no_calibration=True)
        app.ask("start")
        before = app.ask("clock")["now"]
        reply = app.ask("marker", text="left")
        assert before <= reply["at"] <= app.ask("clock")["now"]
        assert (reply["recorded"], reply["trial"]) == (True, 1)
        assert app.ask("marker", text="level 2")["trial"] is None
        assert app.next("score")["label"] == "left"
        state = app.ask("state")["state"]
        assert (state["markers"], state["protocol"]) == ("app", None)
        assert state["markers_seen"] == {"early": 1, "left": 1, "level 2": 1}
        journal = tmp_path / state["session"] / "messages.jsonl"
        until(lambda: '"score"' in journal.read_text())
    with linked(tmp_path) as app:
        app.ask("recover", session=state["session"])
        app.ask("resume")
        assert app.ask("marker", text="right")["trial"] == 2
        assert app.next("score", lambda score: score["trial"] == 2)["label"] == "right"
        app.ask("quit")
        app.program.ends_well()
    check_sessions_verify(tmp_path, 1)


def test_refusals_have_a_code_and_name_fields(tmp_path):
    with linked(tmp_path) as app:
        for code, word, name, fields in [
            ("bad-request", "command", "dance", {}),
            ("bad-request", "speed", "connect", {"source": "simulated", "speed": "fast"}),
            ("no-source", "connect", "marker", {"text": "left"}),
            ("no-session", "session", "pause", {}),
            ("invalid-option", "speed", "connect", {"source": "simulated", "speed": 0}),
            ("invalid-option", "`board`", "connect", {"source": "simulated", "board": "cyton"}),
            ("invalid-option", "`address`", "connect", {"source": "neuroscan"}),
            ("not-offered", "recording", "connect", {"source": "recording", "name": __file__}),
        ]:
            refused, sentence = app.refused(name, **fields)
            assert refused == code and word in sentence, sentence
        port = {"board": "cyton", "serial_port": str(tmp_path / "file")}
        assert app.refused("connect", source="brainflow", **port)[0] == "not-offered"
        app.ask("connect", source="simulated")
        assert "`classes`" in app.refused("calibrate", classes="left")[1]
        assert "`imagine`" in app.refused("simulate", imagine="sideways")[1]
        for text in ("", " ", "x" * (MAX_MARKER_LENGTH + 1)):
            assert "`text`" in app.refused("marker", text=text)[1]
        assert "`at`" in app.refused("marker", text="left", at=1.7e9)[1]
        app.ask("calibrate")
        app.ask("start")
        assert app.refused("calibrate")[0] == "busy"
        assert "`markers`" in app.refused("marker", text="left")[1]
        schema = schema_document()
        validator = jsonschema.Draft202012Validator(schema["reply"] | {"$defs": schema["$defs"]})
        for request in ({"command": "marker", "text": "door"}, {"command": "state"}, {"id": 3}):
            reply = app.send(request)
            validator.validate(reply)
            assert reply.keys() <= schema["$defs"]["ReplyFields"]["properties"].keys()
            assert reply["id"] == request.get("id")


def test_warnings_and_the_states_error_name_fields_but_the_record_keeps_its_words(tmp_path):
    with linked(tmp_path) as app:
        app.ask("connect", source="simulated", markers="app", speed=20)
        app.ask("calibrate", wait=False)
        first = app.ask("marker", text="go --left")["at"]
        for number in range(12):
            app.ask("marker", text="left", at=first + number / 25)
        warning = app.next("warning", lambda fault: fault["code"] == "multiplied-cues")
        assert "`cue_gap`" in warning["message"]
        assert {"topic": "warning", "message": warning} in app.ask("history")["messages"]
        app.ask("note", text="Try --cue-gap.")
        assert "Try --cue-gap." in json.dumps(app.ask("notes"))
        app.ask("stop")
        for state in (app.next("state", lambda state: state["error"]), app.state()):
            assert "`class`" in state["error"] and "'go --left'" in state["error"]
        app.ask("quit")
        app.program.ends_well()
        assert "with --cue-gap" in app.program.output
    assert "with --cue-gap" in (tmp_path / state["session"] / "messages.jsonl").read_text("utf-8")


def test_the_requests_have_every_option_of_their_commands():
    of_the_source = set(Connect.__struct_fields__) | {"stream", "replay"}
    of_the_server = {*asdict(Outputs()), "debug", "help"}
    about_files_or_code = {
        "output",
        "labels",
        "sfreq",
        "others",
        "resume",
        "trust",
        "actions",
        "arm",
    }
    for name, request in (("calibrate", Calibrate), ("run", Run)):
        parameters = get_command(commands).commands[name].params
        flags = {o[2:].replace("-", "_") for p in parameters for o in p.opts if o.startswith("--")}
        missing = flags - {*request.__struct_encode_fields__} - about_files_or_code
        assert not missing - of_the_source - of_the_server, f"add these to {request.__name__}"


def test_a_runs_options_reach_its_session(tmp_path):
    def manifest_of(name, **fields):
        app.ask(name, wait=False, participant="p1", **fields)
        session = app.ask("state")["state"]["session"]
        app.ask("stop")
        app.state(status="finished")
        return session, read_manifest(tmp_path / session)

    with linked(tmp_path) as app:
        app.ask("connect", source="simulated", markers="app")
        given = {"class": ["up=a*", "down=b"], "set": ["ddw_threshold=30"], "channels": "C3,C4"}
        _, made = manifest_of("calibrate", trials=7, seed=3, **given)
        assert (made.n_trials, made.seed, made.params) == (7, 3, {"ddw_threshold": "30"})
        assert (list(made.task.classes), made.task.channels) == (["up", "down"], ("C3", "C4"))
        first, _ = manifest_of("run", no_calibration=True, channels=["C3", "Cz", "C4"])
        given = {"live": True, "threshold": 0.2, "early": 0.9}
        _, made = manifest_of("run", also=["static", f"{first}:off"], **given)
        assert {name: getattr(made.scoring, name) for name in given} == given
        assert made.compared == [("static", "off"), (f"{first} (off)", "off")]
        assert manifest_of("run", sham=0.7)[1].sham.hit_rate == 0.7
        assert "`early`" in app.refused("run", model=first, early=2)[1]
        path = str(tmp_path / first / "model-end.bci")
        for fields in ({"model": path}, {"model": first, "also": [path]}, {"protocol": path}):
            assert app.refused("run", **fields)[0] == "not-offered"
        (tmp_path / "own.py").write_text("open(__file__ + '.ran', 'w')")
        app.refused("calibrate", decoder=f"{tmp_path / 'own.py'}:make")
        assert not (tmp_path / "own.py.ran").exists()


def test_markers_past_the_rate_are_refused_until_a_second_has_passed():
    markers = AppMarkers()
    for _ in range(MAX_APP_MARKERS_PER_SECOND):
        markers.admit("left", 5.0, 5.0)
    with pytest.raises(Exception, match="100 markers") as refused:
        markers.admit("left", 5.9, 5.9)
    assert refused.value.code == "too-many"
    assert markers.admit("769.0", 5.5, 6.0) == (5.5, "769")


def test_imagery_and_artifacts_are_set_apart(tmp_path):
    with linked(tmp_path) as app:
        app.ask("connect", source="simulated")
        for fields, expected in [
            ({"jaw": True}, (True, None)),
            ({"imagine": "left"}, (True, "left")),
            ({}, (False, "left")),
            ({"imagine": None}, (False, None)),
        ]:
            app.ask("simulate", **fields)
            simulation = app.ask("state")["state"]["simulation"]
            assert (simulation["jaw"], simulation["imagine"]) == expected


def test_brainflows_synthetic_board_is_opened_and_let_go(tmp_path):
    pytest.importorskip("brainflow")
    with linked(tmp_path) as app:
        assert "`board`" in app.refused("connect", source="brainflow", board="cytn")[1]
        for _ in range(2):  # BrainFlow refuses a board that is still open.
            app.ask("connect", source="brainflow", board="synthetic", markers="app")
        assert len(app.next("quality")["channels"]) == 16
        app.ask("calibrate", window=[0, 1])
        app.ask("start")
        app.ask("marker", text="left")
        assert app.next("collected")["label"] == "left"
        session = app.ask("state")["state"]["session"]
        app.ask("quit")
        app.program.ends_well()
    assert read_manifest(tmp_path / session).source.device.board == "synthetic"
    assert not SessionFacts(tmp_path / session).is_simulated


def test_acquire_has_its_own_triggers_and_is_never_swapped_for_another_players(tmp_path):
    with (
        MockAcquire() as acquire,
        linked(tmp_path) as app,
        MockAcquire() as others,
        linked(tmp_path) as other,
    ):
        other.ask("connect", source="neuroscan", address=others.address)
        app.ask("connect", source="neuroscan", address=acquire.address, markers="device")
        assert "7" in until(lambda: app.state(markers="device", stream="Acquire")["markers_seen"])
        acquire.mute.set()
        codes = [app.next("warning")["code"]]
        while codes[-1] not in ("device", "stream-back"):
            codes.append(app.next("warning")["code"])
        assert "stream-lost" in codes and codes[-1] == "device"


def test_two_servers_keep_their_cues_apart(tmp_path):
    with linked(tmp_path) as one, linked(tmp_path) as other:
        for app, classes in ((one, "left,right"), (other, "up,down")):
            app.ask("connect", source="simulated", speed=10)
            app.ask("calibrate", classes=classes)
        names = [app.ask("state")["state"]["cue_stream"] for app in (one, other)]
        inlets = [pylsl.StreamInlet(pylsl.resolve_byprop("name", n, timeout=30)[0]) for n in names]
        assert len({inlet.info().source_id() for inlet in inlets}) == len(set(names)) == 2
        for app, inlet in zip((one, other), inlets, strict=True):
            inlet.open_stream()
            app.ask("start")
        for inlet, cues in zip(inlets, ({"769", "770"}, {"774", "780"}), strict=True):
            texts = [inlet.pull_sample(30)[0][0] for _ in range(4)]
            assert set(texts) - {"768", "785", "786"} <= cues and cues & set(texts)
    assert len(list(tmp_path.glob("*/session.json"))) == 2


def test_the_server_ends_with_its_parent(tmp_path):
    game = (
        "import os, subprocess, sys; from subprocess import PIPE;"
        "words = [*sys.argv[1:], '--parent', str(os.getpid())];"
        "server = subprocess.Popen(words, stdout=PIPE, stderr=PIPE);"
        "print(server.stdout.readline().decode(), end='', flush=True); input()"
    )
    words = [sys.executable, "-c", game, *PROGRAM, "--announce", "--no-web", "--out", tmp_path]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        ports = json.loads(parent.stdout.readline())
        server, app = psutil.Process(ports["pid"]), ZeroMqLink(ports)
        try:
            app.ask("connect", source="simulated", markers="app")
            app.ask("run", no_calibration=True)
            app.ask("start")
            parent.kill()
            until(lambda: has_ended(server))
        finally:
            app.close()
            if not has_ended(server):
                server.kill()
    assert len(list(tmp_path.glob("*/model-end.bci"))) == 1


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
