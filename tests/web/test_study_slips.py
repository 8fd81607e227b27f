"""Two days of a study with a yoked sham group in real Chromium, with an operator's slips."""

import shutil

import pytest

from bci_online import load_model
from bci_online.analysis.study.history import open_study
from tests import studies
from tests.dying import KILLED, start_dying
from tests.running import free_address, free_port, started, until
from tests.web.looking import choose_simulated, look, press
from tests.web.test_whole_study import choose, start_step

expect = pytest.importorskip("playwright.sync_api").expect

TIMING = "cue_at = 0.5\ncue_duration = 1.0\nimagery_duration = 3.0\nrest = 0.5\nrest_jitter = 0\n"
PLAN = """
languages = { P02 = "fr" }
groups.real = { participants = ["P01"] }
groups.control = { participants = ["P02"], sham = { replay = "real" } }
[[days]]
steps = [{ kind = "calibration", protocol = "fit.toml", params = { recentre = true } }]
[[days]]
steps = [{ kind = "feedback", protocol = "run.toml" }]
"""
FILES = {
    "fit.toml": TIMING + 'trials_per_run = 10\nfeedback = "none"',
    "run.toml": TIMING + "trials_per_run = 4\nfeedback_duration = 0.5",
    "study.toml": PLAN,
}


def connect(console):
    press(console, "Source")
    choose_simulated(console)
    press(console, "Connect")
    expect(console.locator("#title")).to_have_text("Check the signal")


def fit_again_without_c3(console, out):
    expect(console.locator("#result")).to_contain_text("cross-validated")
    (folder,) = out.glob("*P01_calibration")
    press(console, "Signal")
    press(console, "Switch channels off or on")
    console.locator("#channel-switches [value=C3]").uncheck()
    press(console, "Done")
    press(console, "Result")
    expect(console.locator("#refit [value=C3]")).not_to_be_checked()
    expect(console.locator("#refit")).to_contain_text("Its options are kept: recentre=true")
    press(console, "Fit again")
    expect(console.locator("#result dd", has_text="C3").first).to_be_visible()
    look(console, "slips-refit")
    model = load_model(folder / "model-end.bci")
    assert "C3" not in model.task.channels and model.decoder.params.recentre
    return folder


def pick_the_old_fit_and_cancel(console, folder):
    press(console, "Continue to feedback")
    form = console.locator("#run")
    form.locator("[name=model]").select_option(f"{folder.name}/model-fit-1.bci")
    expect(form.locator("[name=model] option").first).to_contain_text("calibrated · 10 trials")
    form.locator("[name=participant]").fill("")
    press(form, "Prepare feedback run")
    expect(form.locator("[name=foreign]")).to_be_focused()
    look(console, "slips-no-code")
    form.get_by_label("Use the model of P01 for a run with no code").check()
    press(form, "Prepare feedback run")
    press(console, "Cancel")
    expect(console.locator("#title")).to_have_text("Calibration result")
    press(console, "Continue to feedback")
    expect(form.locator("[name=model]")).to_have_value(folder.name)


def leave_the_plan(console):
    choose(console, "P02", "Has finished the plan")
    press(console, "New feedback run")
    form = console.locator("#run")
    expect(form).to_contain_text("The plan gives P02 sham feedback, in Français")
    form.locator("[name=protocol]").select_option("short")
    look(console, "slips-new-run")
    press(form, "Prepare feedback run")
    expect(console.locator("#subtitle")).to_contain_text("sham feedback")
    expect(console.locator("#preview [lang=fr], #preview[lang=fr]")).to_be_attached()
    press(console, "Cancel")
    press(console, "Another run")
    form.get_by_text("Sham feedback", exact=True).click()
    form.locator("[name=sham]").select_option("none")
    form.locator("[name=start]").select_option("physiology")
    press(form, "Prepare feedback run")
    expect(console.locator("#notices")).to_contain_text("departs from the plan: P02 gets true")
    look(console, "slips-departure")
    press(console, "Start")
    press(console, "Stop")
    press(console, "Stop and save")
    press(console, "Another run")
    expect(form.locator("[name=model] option").first).to_contain_text("no calibration")
    expect(form.locator("[name=model] option:checked")).to_contain_text("P02 · calibrated")


def report_text(console):
    link = console.locator("#open-report")
    expect(link).to_be_visible(timeout=120_000)
    with console.context.expect_page() as opened:
        link.click()
    text = opened.value.locator("body").inner_text()
    opened.value.close()
    return text


def correct_the_wrong_session(console, folder):
    choose(console, "P01", "")
    press(console.locator(f"[data-session='{folder.name}']"), "Correct code")
    console.get_by_label("Right code").fill("P02")
    press(console, "Correct")
    conflict = console.locator("[data-notice=conflict]")
    expect(conflict).to_contain_text(f"P02 is in the group 'control', but {folder.name} was run in")
    choose(console, "P02", "")
    look(console, "slips-conflict")
    press(conflict, "Keep control")
    expect(conflict).to_have_count(0)


def test_two_days_with_slips(visit, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    port = free_port()
    options = ("--out", tmp_path, "--web-port", port, "--pub", free_address())
    server = start_dying("server.session.finalise:_final_model", *options, nth=2)
    try:
        console = visit("about:blank")
        until(lambda: _answers(console, f"http://127.0.0.1:{port}/?speed=25"))
        connect(console)
        choose(console, "P01", "Day 1")
        start_step(console)
        calibration = fit_again_without_c3(console, tmp_path)
        pick_the_old_fit_and_cancel(console, calibration)
        choose(console, "P02", "Day 1")
        start_step(console)
        assert until(lambda: server.exitcode) == KILLED
    finally:
        server.kill()

    with started(*options) as program:
        press(console, "Finish it")
        expect(console.locator("#notices")).to_contain_text("is finished.", timeout=120_000)
        expect(console.locator("#plan-step")).to_contain_text("P02 · Day 2")
        connect(console)
        expect(console.locator("#notices")).to_contain_text("Still switched off")
        look(console, "slips-restarted")
        press(console, "Prepare this step")
        expect(console.locator("#notices")).to_contain_text("replays 'P01', who has not completed")
        for code in ("P01", "P02"):
            choose(console, code, "Day 2")
            start_step(console)
            expect(console.locator("#plan-step")).to_have_text(f"{code} · Has finished the plan")
        assert "Door slammed" not in report_text(console)
        press(console, "Add note")
        console.get_by_label("Note", exact=True).fill("Door slammed")
        press(console, "Save note")
        until(lambda: "Door slammed" in report_text(console), "the note in the report")
        leave_the_plan(console)

        shutil.copytree(calibration, tmp_path / "backup")
        (tmp_path / "study.toml").write_text(PLAN.replace("P02 =", "PO2 ="), encoding="utf-8")
        expect(console.locator("#notices")).to_contain_text("its protocols has been edited")
        correct_the_wrong_session(console, calibration)
        for text in ("backup is a copy of", "language to 'PO2'"):
            expect(console.locator("#study-warnings")).to_contain_text(text)
        press(console, "New feedback run")
        expect(console.locator("#run [name=model]")).to_contain_text("P01 · model of P02")
        program.interrupt()

    people = [(p.code, p.group, p.partner) for p in open_study(tmp_path).participants]
    assert people == [("P01", "real", ""), ("P02", "control", "P01")]


def _answers(page, address):
    try:
        return page.request.get(address).ok and page.goto(address)
    except pytest.importorskip("playwright.sync_api").Error:
        return False


def test_every_export_is_answered_with_its_warnings(visit, tmp_path):
    source = studies.version_1(tmp_path / "old") / "session"
    studies.add_session(out := tmp_path / "study", source, "P1", 1)
    (out / "20260109-100000_feedback").mkdir()
    port = free_port()
    with started("--out", out, "--web-port", port, "--pub", free_address()) as program:
        program.wait_for(f":{port}/")
        console = visit(f"http://127.0.0.1:{port}/")
        for _ in range(2):
            press(console, "Export as BIDS")
        warned = console.locator(".notice", has_text="Warning: 20260109-100000_feedback: left out")
        expect(warned).to_have_count(2, timeout=120_000)
        look(console, "slips-exports")
    assert len(list(out.glob("exports/*/participants.tsv"))) == 2
