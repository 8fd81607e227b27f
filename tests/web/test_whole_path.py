"""Real Chromium against the real program, from choosing the source to the report."""

import csv
import json

import pytest

from tests.running import Subscriber, free_address, free_port, started, until
from tests.web.looking import choose_simulated, press
from tests.web.stage import FULL_BAR, POINTER

expect = pytest.importorskip("playwright.sync_api").expect

TIMING = "cue_at = 1.0\nbeep_at = 0.5\ncue_duration = 2.0\nimagery_duration = 4.0\nrest = 0.5\n"
PROTOCOLS = {
    "quick-calibration": 'trials_per_run = 20\nfeedback = "none"',
    "quick-feedback": "trials_per_run = 400\nfeedback_duration = 6.0",
}
NOTE_BARS = f"""() => {{
  const stage = document.querySelector(".stage");
  window.bars = [];
  new MutationObserver(() => {{
    const bar = ({POINTER})("bar");
    if (bar) bars.push({{ trial: Number(stage.dataset.trial), ...bar }});
  }}).observe(stage, {{ attributes: true, subtree: true }});
}}"""


def calibrate(console):
    choose_simulated(console)
    press(console, "Connect")
    expect(console.locator("#head .electrode")).to_have_count(25)
    press(console, "Continue to calibration")
    console.locator("#calibrate [name=participant]").fill("P07")
    console.locator("#calibrate [name=protocol]").select_option("quick-calibration.toml")
    press(console, "Prepare calibration")
    with console.context.expect_page() as opened:
        press(console, "Open participant's screen")
    expect(console.locator("#screen-status")).to_have_text("Screen in view")
    opened.value.evaluate(NOTE_BARS)
    press(console, "Start")
    expect(console.locator("#result")).to_contain_text("cross-validated accuracy")
    assert opened.value.evaluate("bars") == []
    return opened.value


def pause_and_reload(console, screen, heard):
    press(console, "Pause")
    screen.get_by_text("Paused").wait_for()
    last = heard.of("cue", phase="cue")[-1]["trial"]
    heard.wait("score", trial=last)
    expect(console.locator("#count")).to_have_text(f"{last} of 400 trials")
    press(console, f"Reject trial {last}")
    expect(console.locator("#events")).to_contain_text("Rejected")
    figures = console.locator("[data-tile=Accuracy]").text_content()
    bars = screen.evaluate("bars")
    console.reload()
    screen.reload()
    screen.get_by_text("Paused").wait_for()
    screen.evaluate(NOTE_BARS)
    expect(console.locator("[data-tile=Accuracy]")).to_have_text(figures)
    expect(console.locator("#status")).to_have_text("Paused")
    assert len(heard.of("score")) == last
    press(console, "Resume")
    return bars


def test_from_the_source_to_the_report(visit, tmp_path):
    for name, text in PROTOCOLS.items():
        (tmp_path / f"{name}.toml").write_text(TIMING + text, encoding="utf-8")
    pub, port = free_address(), free_port()
    options = ("--out", tmp_path / "out", "--recordings", tmp_path, "--web-port", port)
    with Subscriber(pub) as heard, started(*options, "--pub", pub) as program:
        program.wait_for(f"http://127.0.0.1:{port}/")
        console = visit(f"http://127.0.0.1:{port}/?speed=20")
        screen = calibrate(console)

        press(console, "Continue to feedback")
        console.locator("#run [name=protocol]").select_option("quick-feedback.toml")
        console.get_by_label("Compare with").check()
        press(console, "Prepare feedback run")
        press(console, "Start")
        three_more = "() => new Set(bars.map((bar) => bar.trial)).size >= 3"
        screen.wait_for_function(three_more)
        bars = pause_and_reload(console, screen, heard)
        screen.wait_for_function(three_more)
        screen.wait_for_function("() => new Set(bars.map((bar) => bar.side)).size > 1")
        press(console, "Stop")
        press(console, "Stop and save")
        screen.get_by_text("Finished").wait_for()
        bars += screen.evaluate("bars")

        session = heard.of("score")[0]["session"]
        heard.wait("state", session=session, report="ready")
        console.get_by_text("Open report").wait_for()
        program.interrupt()

    scores = {score["trial"]: score for score in heard.of("score")}
    for bar in bars:
        score = scores[bar["trial"]]
        assert bar["length"] == pytest.approx(FULL_BAR * score["confidence"], abs=1e-3)
        assert bar["side"] == score["predicted"] or score["confidence"] < 1e-3

    rejected = until(lambda: heard.of("reject"))[0]["trial"]
    counted = [s for s in scores.values() if s["valid"] and s["trial"] != rejected]
    hits = sum(s["predicted"] == s["label"] for s in counted)
    expect(console.locator("[data-tile=Accuracy]")).to_contain_text(f"{hits} of {len(counted)}")
    expect(console.locator("#comparison")).to_contain_text("static")

    expect(console.locator("#notices")).to_contain_text("has ended")
    with console.expect_download() as download:
        console.get_by_text("Trials (CSV)").click()
    table = download.value.path().read_text(encoding="utf-8-sig").splitlines()
    assert [int(row["trial"]) for row in csv.DictReader(table)] == [*scores]
    with console.context.expect_page() as report:
        console.get_by_text("Open report").click()
    expect(report.value.locator("body")).to_contain_text("P07")

    log = (tmp_path / "out" / session / "messages.jsonl").read_text(encoding="utf-8")
    # A report that crosses the Stop on its way comes too late for the log.
    ended = heard.of("cue", session=session, phase="end")[0]["t"]
    shown = [m for m in heard.of("shown", session=session, phase="feedback") if m["t"] < ended]
    assert shown and all(json.dumps(message["drawn"]) in log for message in shown)
