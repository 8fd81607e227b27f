"""A study step with ERD feedback and a device, from the console, in real Chromium."""

import re

import pytest

from bci_online.core.wire.messages import ClassWording, ErdFrame, Reward, Wording
from bci_online.engine.erd.sham import ErdSham
from bci_online.engine.sham import trials_at_rate
from tests.report.report_sessions import Report
from tests.running import free_address, free_port, started
from tests.terminals import Device, needs_pty
from tests.web.looking import choose_simulated, look, press

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = [pytest.mark.slow, needs_pty]

PLAN = """
[[days]]
steps = [{ kind = "feedback", erd = { P1 = "C3" }, protocol = "hand.toml", actions = "fes.toml" }]
"""
PROTOCOL = """
classes = ["right", "rest"]
trials_per_run = 6
cue_at = 2
cue_duration = 1
imagery_duration = 3
feedback = "continuous"
feedback_duration = 2
rest = 0.5
"""


def test_the_gauge_is_for_attempts_only_and_under_sham_shows_no_true_reward(server, visit):
    classes = {"right": ClassWording(text="right"), "rest": ClassWording(text="", is_rest=True)}
    server.run(feedback="erd", sham=True, wording=Wording(classes=classes), directions={})
    screen = visit(f"{server.url}screen")
    screen.get_by_text("Get ready").wait_for()
    gauge, sham = screen.locator(".stage-gauge"), ErdSham(trials_at_rate(0.5, 2, 2, 3), 0, [])
    seen = []
    for trial, label in enumerate(["right", "rest", "right"], 1):
        server.cue("imagery", trial, label)
        for true in (
            ErdFrame(trial=trial, label=label, erd=-80, level=0.9, valid=True),
            Reward(trial=trial, label=label, threshold=0, valid=True, rewarded=True),
        ):
            shown = server.publish(sham.instead_of(server.publish(true)))
        server.cue("feedback", trial, label)
        screen.wait_for_selector(f".stage[data-phase=feedback][data-trial='{trial}']")
        expect(gauge).to_have_attribute("data-on", str(label == "right").lower())
        if label == "right":
            expect(gauge).to_have_attribute("data-result", "hit" if shown.rewarded else "miss")
            look(screen, f"erd-screen-{shown.rewarded}")
            seen.append(shown.rewarded)
    assert sorted(seen) == [False, True]


def test_the_operator_arms_tries_and_stops_a_device(visit, tmp_path):
    out, port = tmp_path / "sessions", free_port()
    out.mkdir()
    addresses = ("--pub", free_address(), "--control", free_address(), "--web-port", port)
    with Device(tmp_path / "port") as device:
        action = device.table(on="reward", name="<b>FES", duration=0.05) + "blank = false"
        for name, text in {"study": PLAN, "hand": PROTOCOL, "fes": action}.items():
            (out / f"{name}.toml").write_text(text)
        with started("--out", out, *addresses) as program:
            program.wait_for("Console:")
            console = visit(f"http://127.0.0.1:{port}/")
            press(console, "Source")
            choose_simulated(console)
            console.get_by_label("Speed").fill("6")
            press(console, "Connect")
            press(console, "Feedback without calibration")
            console.locator("#run [name=start]").select_option("erd")
            console.locator("#run [name=erd]").fill("C4")
            expect(console.locator("#run [name=protocol]")).to_have_value("erd-left-hand")
            look(console, "erd-setup")
            press(console, "Study")
            console.get_by_label("Known or new code").fill("P1")
            press(console, "Choose")
            console.locator("#plan button").click()

            state = console.locator("#devices-state")
            expect(state).to_have_text("Disarmed")
            expect(console.get_by_role("button", name="Test pulse")).to_be_disabled()
            press(console, "Arm")
            press(console, "Test pulse")
            expect(console.locator("#device-list")).to_contain_text("<b>FESreward · fired 1")
            device.wait_for(b"x")
            press(console, "Stop devices")
            expect(state).to_have_text("Disarmed")
            assert device.commands == b"Sxx"
            press(console, "Arm")

            screen = visit(f"http://127.0.0.1:{port}/screen")
            expect(screen.locator(".stage-detail")).to_contain_text("fill the column")
            press(console, "Start")
            screen.wait_for_selector(".stage-gauge[data-on=true]")
            tile = console.locator("[data-tile='Rest trials rewarded']")
            expect(tile).to_contain_text(re.compile(r"\d of [1-3]"))
            expect(console.locator("#rewards-chart path.area").first).to_be_visible()
            expect(console.locator("#count")).to_have_text(re.compile(r"[1-6] of 6"))
            look(console, "erd-running")
            expect(console.get_by_role("link", name="Open report")).to_be_visible(timeout=90_000)
            look(console, "erd-finished")
            program.interrupt()
        n_fired = device.commands.count(b"S")
    (folder,) = (path for path in out.iterdir() if path.is_dir())
    assert Report(folder, is_written=True).row("<b>FES")[:2] == [str(n_fired - 1), "1"]
    study = Report(out)
    assert study.row("1")[0] == "C3" and study.has_figure("ERD over time")
