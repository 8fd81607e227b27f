"""Two participants over two days in real Chromium, with a crash on the way."""

import csv

import mne
import pytest

from bci_online.analysis.evaluation.verification import verify
from bci_online.analysis.study.history import open_study
from bci_online.core.wire.messages import Score, ShamFeedback
from bci_online.storage.read_session import StoredSession
from tests.running import free_address, free_port, started, until
from tests.web.looking import choose_simulated, look, press

expect = pytest.importorskip("playwright.sync_api").expect

TIMING = "cue_at = 0.5\ncue_duration = 1.0\nimagery_duration = 3.0\nrest = 0.5\n"
FILES = {
    "calibration.toml": TIMING + 'trials_per_run = 12\nfeedback = "none"',
    "feedback.toml": TIMING + "trials_per_run = 20\nfeedback_duration = 1.0",
    "study.toml": """
        name = "Pilot"
        groups.real = {}
        groups.control = { participants = ["P02"], sham = { hit_rate = 0.5 } }
        [[days]]
        steps = [{ kind = "calibration", protocol = "calibration.toml", instruction = "Sit." }]
        [[days]]
        steps = [{ kind = "feedback", protocol = "feedback.toml" }]
    """,
}


def choose(console, code, step):
    press(console, "Study")
    console.get_by_label("Known or new code").fill(code)
    console.keyboard.press("Enter")
    expect(console.locator("#plan-step")).to_contain_text(f"{code} · {step}")


def start_step(console):
    press(console, "Prepare this step")
    press(console, "Start")


def first_day(console):
    choose(console, "P01", "Day 1, step 1: calibration")
    look(console, "new-participant")
    press(console, "Choose the source")
    choose_simulated(console)
    press(console, "Connect")
    expect(console.locator("#plan")).to_contain_text("Sit.")
    console.get_by_label("Group").select_option("real")
    look(console, "signal")
    start_step(console)
    expect(console.locator("#plan")).to_contain_text("Day 1 was finished today")
    look(console, "result")
    choose(console, "P02", "Day 1")
    start_step(console)
    expect(console.locator("#plan-step")).to_contain_text("P02 · Day 2")


def second_day_until_the_crash(console, out):
    choose(console, "P01", "Day 2")
    start_step(console)
    expect(console.locator("#plan-step")).to_have_text("P01 · Has finished the plan")
    look(console, "run-finished")
    # Slowly enough for the pause to come before the run's end, on a busy computer too.
    press(console, "Source")
    console.get_by_label("Speed").fill("6")
    press(console, "Connect")
    expect(console.locator("#title")).to_have_text("Check the signal")
    choose(console, "P02", "Day 2")
    press(console, "Prepare this step")
    expect(console.locator("#subtitle")).to_contain_text("sham feedback")
    look(console, "waiting")
    press(console, "Start")
    console.locator("[data-tile^=Last]", has_text="Chose").wait_for()
    console.keyboard.press("p")
    expect(console.locator("#status")).to_have_text("Paused")
    press(console, "Add note")
    console.get_by_label("Note", exact=True).fill("<b>Door slammed")
    press(console, "Save note")
    expect(console.locator("#events")).to_contain_text("<b>Door slammed")
    (folder,) = out.glob("*P02_feedback")
    until(lambda: StoredSession(folder).messages_of(Score), "a score on the disk")
    return folder


def finish_the_study(console):
    expect(console.locator("#notices")).to_contain_text("session of P02")
    look(console, "interrupted")
    press(console, "Resume it, paused")
    expect(console.locator("#status")).to_have_text("Paused")
    expect(console.locator("#events")).to_contain_text("Door slammed")
    expect(console.locator("#screen-status")).to_have_text("Screen in view")
    expect(console.locator("#count")).not_to_have_text("0 of 20 trials")
    expect(console.locator("[data-tile=Accuracy]")).to_contain_text("%")
    look(console, "resumed")
    press(console, "Resume")
    expect(console.locator("#plan-step")).to_have_text("P02 · Has finished the plan")
    press(console, "Study")
    expect(console.locator("#person-sessions")).to_contain_text("Sham feedback, 50% hits")
    press(console, "Study report")
    press(console, "Export as BIDS")
    expect(console.locator("#notices")).to_contain_text("Exported to", timeout=120_000)
    expect(console.locator("#notices")).to_contain_text("study is ready", timeout=120_000)
    look(console, "finished")
    with console.context.expect_page() as report:
        press(console, "Open it")
    for text in ("P01", "P02", "control"):
        expect(report.value.locator("body")).to_contain_text(text)
    look(report.value, "report")


def test_two_participants_over_two_days(visit, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    port = free_port()
    options = ("--out", tmp_path, "--web-port", port, "--pub", free_address())
    with started(*options) as program:
        program.wait_for(f"http://127.0.0.1:{port}/")
        console = visit(f"http://127.0.0.1:{port}/?speed=25")
        expect(console.locator("#title")).to_have_text("Pilot")
        first_day(console)
        screen = visit(f"http://127.0.0.1:{port}/screen")
        crashed = second_day_until_the_crash(console, tmp_path)
        program.process.kill()
    with started(*options) as program:
        finish_the_study(console)
        assert "sham" not in screen.content().lower()
        program.interrupt()

    study = open_study(tmp_path)
    assert [(p.code, p.group) for p in study.participants] == [("P01", "real"), ("P02", "control")]
    for person in study.participants:
        calibration, run = study.sessions_of(person.code)
        assert [(s.day, s.status) for s in (calibration, run)] == [(1, "complete"), (2, "complete")]
        assert run.model_origin.calibration == calibration.id
        assert bool(run.sham) == (person.code == "P02")
    stored = StoredSession(crashed)
    assert sorted(score.trial for score in stored.messages_of(Score)) == [*range(1, 21)]
    assert stored.messages_of(ShamFeedback) and not verify(crashed).differences
    table = (tmp_path / "study-trials.csv").read_text(encoding="utf-8-sig").splitlines()
    assert sum(row["session"] == crashed.name for row in csv.DictReader(table)) == 20
    exported = sorted((tmp_path / "exports" / "study-bids").glob("sub-*/**/*_eeg.vhdr"))
    assert len(exported) == 4
    cues = mne.io.read_raw(exported[-1]).annotations.description
    assert sum(cue.endswith(("left", "right")) for cue in cues) == 20
