"""An app connects the simulated person, cues a calibration, steers and quits, by every way in."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.app_links import WebSocketLink, ZeroMqLink, check_sessions_verify, launched, linked
from tests.running import free_port, started
from tools.client_types import CLIENTS

pytestmark = pytest.mark.slow
HERE = Path(__file__).parent


def holds_for_two_seconds(app, wanted):
    steady = 0
    for _ in range(640):
        live = app.next("live")
        steady = steady + 1 if live["active"] and live["control"] == wanted else 0
        if steady == 32:
            return True
    return False


@pytest.mark.parametrize("kind", [WebSocketLink, ZeroMqLink])
def test_with_nothing_but_a_socket(kind, tmp_path):
    with linked(tmp_path, kind=kind) as app:
        app.ask("connect", source="simulated", markers="app", speed=80)
        app.ask("calibrate", self_paced=True, trials=32)
        app.ask("start")
        now = app.ask("clock")["now"]
        for n in range(32):
            assert app.ask("marker", text=("left", "right")[n % 2], at=now + 0.5 + n / 8)["trial"]
        assert [app.next("collected")["trial"] for _ in range(32)] == [*range(1, 33)]
        state = app.next("state", lambda state: state["status"] == "finished")
        assert state["calibration"]["accuracy"] > state["calibration"]["chance_limit"]

        app.ask("connect", source="simulated", markers="app", speed=4, seed=1)
        app.ask("run", model=state["model"], free=True)
        app.ask("start")
        for imagine, wanted in ((None, 0), ("left", -1), ("right", 1)):
            app.ask("simulate", imagine=imagine)
            assert holds_for_two_seconds(app, wanted), imagine
        app.ask("quit")
        app.program.ends_well()
    check_sessions_verify(tmp_path, 2)


def node(folder):
    if not shutil.which("node"):
        pytest.skip("needs Node.js")
    return "node", HERE / "whole_life.mjs"


def mono(folder):
    if not (shutil.which("mcs") and shutil.which("mono")):
        pytest.skip("needs Mono and its compiler, mcs")
    sources = (CLIENTS / "BciOnline.cs", HERE / "WholeLife.cs")
    subprocess.run(["mcs", "-warnaserror", f"-out:{folder / 'app.exe'}", *sources], check=True)
    return "mono", folder / "app.exe"


@pytest.mark.parametrize("build", [node, mono])
def test_through_a_client_that_starts_first_and_reconnects(build, tmp_path):
    port, out = free_port(), tmp_path / "sessions"
    options = ("--web-port", port, "--token", "a b")
    with started(f"ws://127.0.0.1:{port}/ws?token=a+b", program=build(tmp_path)) as app:
        app.wait_for("waiting")
        with launched(out, *options) as server:
            app.wait_for("}")
            server.ends_well()
        with launched(out, *options):
            app.wait_for("back")
            app.ends_well()
        assert json.loads(app.output.splitlines()[1]) == {
            "early": "disconnected",
            "refused": "no-session",
            "echoed": True,
            "n_trials": 32,
            "steered": [True, True, True],
            "ended": True,
            "control": 0,
        }
    check_sessions_verify(out, 2)
