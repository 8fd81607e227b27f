"""What the console shows of the signal's trust, and what it sends to repair it."""

import pytest

from bci_online.core.wire import commands, messages
from bci_online.core.wire.calibration_results import Estimate
from bci_online.server.requests import console_plans
from bci_online.server.settings import Settings
from tests.web.scripted import quality, score, wait_until

expect = pytest.importorskip("playwright.sync_api").expect
CHANNELS = ["C3", "Cz", "C4"]


def test_a_run_shows_what_was_interpolated_and_what_is_not_trusted(server, visit):
    doubtful = score(2, "right", trusted=False, reason="C4 is flat", repaired=["C4"])
    server.run(last_score=doubtful, simulation=messages.Simulation(hum=True))
    for message in (score(1), doubtful):
        server.publish(message)
    page = visit(server.url)
    expect(page.locator("[data-tile=Accuracy]")).to_contain_text("50.0%")
    expect(page.locator("[data-tile^=Trusted]")).to_contain_text("100.0%1 of 1 · 1 not trusted")
    expect(page.locator("[data-tile^=Last]")).to_contain_text("Without C4")
    expect(page.locator("#events")).to_contain_text("Not trusted: C4 is flat")
    server.publish(quality(CHANNELS))
    expect(page.locator("#head-summary")).to_have_text("Check C4")
    server.publish(messages.Live(probabilities={}, bar=None, trial=None, valid=False))
    expect(page.get_by_text("Live signal not valid")).to_be_visible()

    page.get_by_label("Loose electrode").select_option("Cz")
    (sent,) = wait_until(lambda: server.received(commands.Simulate))
    assert (sent.hum, sent.blinks, sent.loose) == (True, False, ["Cz"])
    page.get_by_role("button", name="Switch channels off").click()
    page.locator("#channel-switches").get_by_label("C4").uncheck()
    (sent,) = wait_until(lambda: server.received(commands.SwitchChannel))
    assert (sent.name, sent.on) == ("C4", False)
    page.get_by_role("button", name="Done").click()
    server.become(switched_off=["C4"], status="paused", screen_hold=True)
    server.publish(quality(CHANNELS))
    expect(page.locator("#head-summary")).to_have_text("2 good, 1 off")
    page.get_by_role("button", name="Go on without it").click()
    assert wait_until(lambda: server.received(commands.Resume))[0].without_screen

    page.get_by_role("button", name="Signal").click()
    expect(page.locator("#spectrum > svg")).to_have_accessible_name(
        "The median spectrum is highest at 3 Hz"
    )


def test_a_calibration_says_when_it_is_done_and_is_fitted_again(server, visit):
    server.choices.decoders += [
        commands.DecoderChoice("awssp", "", True, False, {"ddw_signed": True}),
        commands.DecoderChoice("riemann", "", True, True),
    ]
    estimate = Estimate(40, 0.9, 0.77, 0.96, 0.625, "enough", "More trials will not help.")
    server.run(status="calibrating", mode="calibration", guided=True, estimate=estimate)
    page = visit(server.url)
    expect(page.locator("[data-tile^=Accuracy]")).to_contain_text("90% (77–96%)")
    expect(page.locator("#notices")).to_contain_text("will not help")
    fit = messages.Calibration("awssp", 60, 0, 0.9, 0.6, [], bad_channels=["Cz"])
    fit.confounds = ["eyes"]
    server.become(status="finished", calibration=fit, channels=CHANNELS)
    expect(page.locator("#result")).to_contain_text("may not be brain control")
    expect(page.locator("#result")).to_contain_text("Channels left outCz")
    refit = page.locator("#refit")
    expect(refit.locator("option")).to_have_text(["awssp", "riemann (recommended)"])
    refit.get_by_label("recommended options").check()
    refit.get_by_label("C3").uncheck()
    refit.get_by_role("button").click()
    (sent,) = wait_until(lambda: server.received(commands.Refit))
    assert (sent.params, sent.without) == ({"ddw_signed": True}, ["C3", "Cz"])


def test_markers_are_assigned_for_a_run_without_calibration(server, visit):
    def match(command):
        return {"ok": True} | console_plans.match(command, [*server.state.markers_seen], Settings())

    server.answers[commands.Match] = match
    seen = {"go, L": 2, "go R 1": 1, "go R 2": 1}
    server.become(status="ready", guided=True, markers="PsychoPy", markers_seen=seen)
    page = visit(server.url)
    page.get_by_role("button", name="Feedback without calibration").click()
    form = page.locator("#run")
    expect(form).to_contain_text("No marker so far cues left or right")
    form.get_by_label("Assignments").fill("right=go R *")
    expect(form.get_by_label("Class of go R 2")).to_have_value("right")
    form.get_by_label("Class of go, L").select_option("left")
    expect(form).to_contain_text("Each class has a marker")
    form.get_by_role("button").click()
    (sent,) = wait_until(lambda: server.received(commands.Run))
    assert (sent.no_calibration, sent.model) == (True, None)
    assert sent.assign == ["right=go R *", "left=go, L"]
