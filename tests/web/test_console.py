import pytest
from scipy import stats

from bci_online.core.signal.channels import PAPER_MONTAGE
from bci_online.core.wire import commands, messages
from bci_online.web import client
from tests.web.scripted import quality, score, wait_until

expect = pytest.importorskip("playwright.sync_api").expect
MARKUP = "<img src=x onerror=alert(1)><b id=injected>"


def test_figures_count_as_the_report_does_and_survive_a_reload(server, visit):
    server.run(n_trials=20)
    outcomes = ["left", "left", "right", "left", "left"]
    for trial, predicted in enumerate(outcomes, 1):
        server.publish(score(trial, predicted, artifact=trial == 2))
        server.publish(score(trial, "right", kind=messages.Compare, name="static"))
    page = visit(server.url)
    expect(page.locator("[data-tile=Accuracy]")).to_contain_text("4 of 5")
    server.publish(score(6, None, valid=False, reason="samples are missing"))
    server.publish(messages.Fault(code="gap", message="Trial 6 is invalid: samples are missing."))
    server.publish(score(7, label=None))
    server.publish(messages.Reject(trial=5))
    for _ in range(2):
        expect(page.locator("[data-tile=Accuracy]")).to_contain_text("75.0%3 of 4")
        expect(page.locator("#comparison tr").last.locator("td")).to_have_text(
            ["static", "4", "0.0%", "0", "3"]
        )
        expect(page.locator("#events li")).to_contain_text(["Rejected", "missing", "Artifact"])
        expect(page.locator("#count")).to_have_text("7 of 20 trials")
        page.reload()
    expect(page.locator("[data-tile=Accuracy]")).to_contain_text("3 of 4")
    server.run(session="two")
    expect(page.locator("[data-tile=Accuracy]")).to_contain_text("No trial counted")


def test_the_keyboard_controls_a_run_and_stop_asks_first(server, visit):
    server.run(status="waiting", revisable=[1])
    server.publish(score(1))
    page = visit(server.url)
    expect(page.get_by_role("button", name="Reject trial 1")).to_be_enabled()
    for key in ("Tab", "Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    wait_until(lambda: server.received(commands.Start))
    server.become(status="running")
    expect(page.locator("#go")).to_have_text("Pause")
    for key in ("p", "r", "Shift+R", "Shift+Tab", "Enter", "Enter", "Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    wait_until(lambda: server.received(commands.Stop))
    controls = (commands.Start, commands.Pause, commands.RejectTrial, commands.Stop)
    assert tuple(map(type, server.received(controls))) == controls


def test_banners_last_as_long_as_their_fault(server, visit):
    server.run(recording=True)
    page = visit(server.url)
    notices = page.locator("#notices")
    expect(notices).to_contain_text("screen is not open")
    server.become(screen="hidden")
    expect(notices).to_contain_text("screen is hidden")
    server.publish(quality(["C3"]))
    expect(page.locator("#head-summary")).to_contain_text("all good")
    server.become(screen="visible", status="lost")
    expect(notices).to_contain_text("stream has stopped")
    expect(page.locator("#head-summary")).to_have_text("No signal")
    server.become(status="running")
    expect(notices).to_be_empty()
    server.publish(messages.Fault(code="disk", message="The disk is full."))
    server.become(recording=False)
    expect(notices).to_contain_text("not being written")


def test_a_dropped_page_recovers_what_it_missed(server, visit, monkeypatch):
    server.run()
    page = visit(server.url)
    expect(page.locator("#status")).to_have_text("Running")
    with monkeypatch.context() as patch:
        patch.setattr(client, "MAX_QUEUED_FRAMES", 0)
        server.publish(score(1))
        expect(page.locator("#notices")).to_contain_text("connection to the server is lost")
    expect(page.locator("[data-tile=Accuracy]")).to_contain_text("1 of 1")
    expect(page.locator("[data-notice=link]")).to_have_count(0)


def test_a_stream_is_chosen_and_a_refusal_is_shown(server, visit):
    server.become(guided=True)
    page = visit(server.url)
    page.get_by_text("No stream in sight").wait_for()
    server.choices.streams += [
        commands.StreamChoice("amp:1", MARKUP, "EEG", "lab", 8, 250, False),
        commands.StreamChoice("cues", "PsychoPy", "Markers", "lab", 1, 0, True),
    ]
    page.get_by_role("button", name="Look again").click()
    page.get_by_label(MARKUP).check()
    page.locator("[name=markers]").select_option(label="PsychoPy")
    page.get_by_label("Channel names").fill("C3,C4")
    page.reload()
    server.refusal = f"stream '{MARKUP}' has 8 channels."
    expect(page.get_by_label(MARKUP)).to_be_checked()
    page.get_by_role("button", name="Connect").click()
    expect(page.locator("#notices")).to_contain_text(f"'{MARKUP}' has 8 channels")
    (sent,) = server.received(commands.Connect)
    assert (sent.name, sent.markers, sent.channel_names) == ("amp:1", "cues", "C3,C4")
    assert page.locator("#injected").count() == 0


def test_a_returning_participant_gets_their_latest_model(server, visit):
    server.choices.models += [
        commands.ModelChoice(name, code, "awssp", "feedback", f"2025-01-0{day}T10:00:00")
        for day, (name, code) in enumerate([("old", "P1"), ("new", "P1"), ("other", "P2")], 1)
    ]
    server.become(guided=True, status="ready")
    page = visit(server.url)
    page.get_by_role("button", name="Use an earlier model").click()
    expect(page.locator("#run")).to_contain_text("This model belongs to P2")
    page.locator("#run [name=participant]").fill("p1")
    page.keyboard.press("Enter")
    assert wait_until(lambda: server.received(commands.Run))[0].model == "new"


def test_names_stay_text(server, visit):
    server.run(participant=MARKUP, stream=MARKUP, classes=[MARKUP, "b"], decoder=MARKUP)
    page = visit(server.url)
    expect(page.locator("#subtitle")).to_contain_text(MARKUP)
    server.publish(score(1, MARKUP, label=MARKUP))
    server.publish(score(1, kind=messages.Compare, name=MARKUP))
    server.publish(quality([MARKUP, "constructor"], **{MARKUP: "flat"}))
    server.publish(messages.Fault(code="gap", message=MARKUP))
    for part in ("#tiles", "#comparison", "#head-summary", "#events", "#notices"):
        expect(page.locator(part)).to_contain_text(MARKUP)
    assert page.locator("#injected").count() == 0


def test_every_channel_is_on_the_map_whatever_its_name(server, visit):
    server.become(status="ready")
    page = visit(server.url)
    page.get_by_text("Check the signal").wait_for()
    numbered = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)]
    for names, on_a_head in (([*PAPER_MONTAGE, "X1"], True), (numbered, False), (["Ch1"], False)):
        server.publish(quality(names, **{names[0]: "railed"}))
        expect(page.locator("#head .electrode")).to_have_count(len(names))
        expect(page.locator("#head .dead title")).to_contain_text(f"{names[0]}: Railed")
        expect(page.locator("#advice")).to_contain_text("Reseat")
        assert bool(page.locator("#head .scalp").count()) == on_a_head


def test_verdicts_on_a_calibration(server, visit):
    server.run(status="finished", mode="calibration", error="only one class was cued.", guided=True)
    page = visit(server.url)
    expect(page.locator("#result")).to_contain_text("Only one class")
    expect(page.get_by_role("button", name="Continue to feedback")).to_be_disabled()
    for share, verdict in ((0.6, "Not better"), (0.65, "but weak"), (0.7, "Good enough")):
        server.become(error=None, calibration=messages.Calibration("awssp", 60, 0, share, 0.6, []))
        expect(page.locator("#result h2")).to_contain_text(verdict)


def test_the_report_outlives_the_server(serve, visit, tmp_path):
    server = serve(token="secret")
    texts = {"report.html": "<style>p { color: rgb(1, 2, 3) }</style><p>kept", "trials.csv": "1,2"}
    for name, text in texts.items():
        server.files[name] = tmp_path / name
        server.files[name].write_text(text, encoding="utf-8")
    server.run()
    page = visit(server.service.url)
    page.get_by_text("Feedback run", exact=True).wait_for()
    server.become(status="finished", report="ready")
    server.service.close()
    expect(page.locator("#notices")).to_contain_text("has ended")
    with page.expect_download() as download:
        page.get_by_text("Trials (CSV)").click()
    assert download.value.path().read_text(encoding="utf-8") == "1,2"
    with page.context.expect_page() as report:
        page.get_by_text("Open report").click()
    expect(report.value.get_by_text("kept")).to_have_css("color", "rgb(1, 2, 3)")


def call(page, module, function, cases):
    script = f"(await import('/static/console/{module}.js')).{function}"
    return page.evaluate(
        f"async (all) => {{ const f = {script}; return all.map(c => f(...c)) }}", cases
    )


def test_the_chance_limit_is_the_binomial_quantile(server, visit):
    cases = [[n, chance] for n in (1, 7, 20, 120, 5000) for chance in (0.25, 0.5, 0.6)]
    expected = [stats.binom.ppf(0.95, n, chance) / n for n, chance in cases]
    assert call(visit(server.url), "metrics", "chanceLimit", cases) == pytest.approx(expected)
