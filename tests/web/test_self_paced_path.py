"""Self-paced calibration and both target tasks, from the console, in real Chromium."""

import csv

import pytest

from bci_online import read_recording
from bci_online.analysis.evaluation.verification import verify
from bci_online.core.wire.messages import Outcome
from bci_online.export.single_file import export_file
from bci_online.storage.read_session import StoredSession
from tests.running import free_address, free_port, started
from tests.web.looking import choose_simulated, look, press

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.slow

FILES = {
    "rests.toml": "self_paced = true\ntrials_per_run = 16\nimagery_duration = 3\nrest = 5\n"
    'feedback = "none"',
    "choose.toml": 'trials_per_run = 4\nimagery_duration = 10\nrest = 2\nfeedback = "intents"',
    "steer.toml": 'trials_per_run = 4\nimagery_duration = 6\nrest = 1\nfeedback = "cursor"',
}


def play(console, screen, out, protocol):
    console.locator("#run [name=protocol]").select_option(f"sessions/{protocol}.toml")
    look(console, f"{protocol}-setup")
    press(console, "Prepare feedback run")
    expect(screen.locator(".stage-detail")).to_contain_text("target")
    press(console, "Start")
    expect(screen.locator(".stage-target")).to_be_visible()
    look(screen, f"{protocol}-screen")
    expect(console.locator("#targets-chart path.area").first).to_be_visible()
    look(console, f"{protocol}-running")
    expect(console.get_by_role("link", name="Open report")).to_be_visible(timeout=90_000)
    folder = max(path for path in out.iterdir() if path.is_dir())
    outcomes = StoredSession(folder).messages_of(Outcome)
    assert [own.trial for own in outcomes] == [1, 2, 3, 4]
    n_hits = sum(own.result == "hit" for own in outcomes)
    expect(console.locator("[data-tile='Targets hit']")).to_contain_text(f"{n_hits} of ")
    assert "targets hit" in (folder / "report.html").read_text(encoding="utf-8")
    with (folder / "trials.csv").open(encoding="utf-8") as file:
        assert [row["outcome"] for row in csv.DictReader(file)] == [own.result for own in outcomes]
    export_file(folder, exported := out / f"{protocol}_raw.fif")
    events = read_recording(exported).events
    assert events.get("outcome_hit", 0) == n_hits and "BAD_invalid" not in events
    checked = verify(folder)
    assert (checked.differences, checked.confirmed["outcome"]) == ([], 4)
    press(console, "Another run")


def test_the_console_starts_both_tasks(visit, tmp_path):
    out, port = tmp_path / "sessions", free_port()
    out.mkdir()
    for name, text in FILES.items():
        (out / name).write_text(f"cue_at = 0.5\ncue_duration = 1\nlead_in = 5\n{text}")
    addresses = ("--pub", free_address(), "--control", free_address(), "--web-port", port)
    with started("--out", out, *addresses) as program:
        program.wait_for("Console:")
        console = visit(f"http://127.0.0.1:{port}/")
        choose_simulated(console)
        console.get_by_label("Speed").fill("8")
        press(console, "Connect")
        press(console, "Continue to calibration")
        console.locator("#calibrate [name=protocol]").select_option("sessions/rests.toml")
        press(console, "Prepare calibration")
        press(console, "Start")
        expect(console.locator("#result .operating-curve")).to_contain_text("Hits", timeout=90_000)
        look(console, "self-paced-result")
        press(console, "Continue to feedback")
        screen = visit(f"http://127.0.0.1:{port}/screen")
        play(console, screen, out, "choose")
        play(console, screen, out, "steer")
        program.interrupt()
