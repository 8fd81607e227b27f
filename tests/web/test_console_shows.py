"""What the console shows is what happens."""

import pytest

from bci_online import request
from bci_online.builder.checks import completed_classes
from bci_online.core.errors import BciError
from bci_online.core.signal.marker_assignments import parse_assignments
from bci_online.core.signal.marker_classes import Matcher
from bci_online.core.wire import commands, messages
from bci_online.server.requests import console_plans
from bci_online.server.settings import Settings
from bci_online.sources.discovery import describe, streams_in_sight
from bci_online.sources.simulated_person import NAME
from tests import studies
from tests.running import free_address, free_port, started
from tests.web.looking import choose_simulated, look, press
from tests.web.scripted import outcome, quality, score, wait_until, weights

expect = pytest.importorskip("playwright.sync_api").expect

FOUR_WAYS = {"left": "left", "right": "right", "feet": "down", "tongue": "up"}
CUT_OFF = """() => [...document.querySelectorAll("#tiles *, .chart > .key, #lead button, body")]
  .filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.textContent)"""


def test_four_classes_are_drawn_and_no_text_is_cut_off(server, visit):
    health = messages.Health(250, 249.87, 25, 12.0, 3, 12.5)
    server.run(classes=[*FOUR_WAYS], directions=FOUR_WAYS, feedback="cursor", self_paced=True)
    server.become(health=health, n_trials=40, revisable=[1, 2, 3], screen="visible")
    server.publish(score(1))
    server.publish(score(2, "tongue", trusted=False, artifact=True, repaired=["C3", "FC3", "CP4"]))
    server.publish(outcome(1, "hit"))
    server.publish(outcome(2, "invalid"))
    page = visit(server.url)
    expect(page.locator("#tiles")).to_contain_text("Without C3, FC3, CP4")
    expect(page.locator("#events")).to_contain_text("Trial 2Invalid target")
    server.publish(quality(["C3", "Cz", "C4"]))
    for frame in range(60):
        shares = {name: (frame + 15 * n) % 60 / 120 for n, name in enumerate(FOUR_WAYS)}
        server.publish(messages.Live(probabilities=shares, bar=None, trial=3, active=0.9))
    expect(page.locator("#live-chart .key span")).to_have_text([*FOUR_WAYS, "Active"])
    colours = page.locator("#live-chart > svg .curve").evaluate_all(
        "(curves) => curves.map((curve) => getComputedStyle(curve).stroke)"
    )
    assert len(set(colours)) == 5
    for width in (1280, 1024):
        page.set_viewport_size({"width": width, "height": 768})
        page.evaluate("() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        look(page, f"four-classes-{width}")
        assert page.evaluate(CUT_OFF) == []


def test_a_self_paced_run_claims_no_adaptation_and_ends_with_its_intents(server, visit):
    server.run(mode="free", self_paced=True, adapt="supervised")
    page = visit(server.url)
    expect(page.locator("#title")).to_have_text("Self-paced run")
    expect(page.locator("#subtitle")).to_have_text("awssp")
    for time, name in ((5, "left"), (19, "right"), (44, "left")):
        server.publish(messages.Intent(predicted=name, confidence=0.9, decided_time=time))
    server.become(status="finished")
    expect(page.locator("#charts h2:visible")).to_have_text(["Intents"])
    expect(page.locator("#intents-chart > svg")).to_have_attribute("aria-label", "3 intents")
    expect(page.locator("#events li")).to_contain_text(["left, 90%", "right, 90%", "left, 90%"])
    look(page, "self-paced-finished")


def test_good_news_is_no_warning_and_only_updates_are_counted_as_such(server, visit):
    server.run(decoder="riemann", adapt="supervised", bands=[(8, 12)])
    server.publish(weights(1, [(8, 12)], threshold=None))
    server.publish(messages.Fault(code="bad-channel", message="C3 is flat."))
    server.publish(messages.Fault(code="channel-back", message="C3 is back."))
    page = visit(server.url)
    expect(page.locator("#events li")).to_have_text(["NoticeC3 is back.", "WarningC3 is flat."])
    expect(page.locator("[data-tile=Bands]")).to_contain_text("Follow each trial")
    server.publish(weights(2, [(8, 12)]))
    expect(page.locator("[data-tile=Bands]")).to_contain_text("0 updates")


def test_a_recordings_channels_are_named_and_the_names_stay_with_it(server, visit):
    server.choices.recordings += ["sample.gdf", "other.gdf"]
    server.become(guided=True)
    page = visit(server.url)
    page.get_by_label("sample.gdf").check()
    page.get_by_label("Channel names").fill("C3,Cz,C4,EOG")
    press(page, "Connect")
    (sent,) = wait_until(lambda: server.received(commands.Connect))
    assert (sent.name, sent.channel_names) == ("sample.gdf", "C3,Cz,C4,EOG")
    page.get_by_label("other.gdf").check()
    expect(page.get_by_label("Channel names")).to_have_value("")


def test_an_error_names_each_control_as_the_page_does(server, visit):
    server.choices.protocols.append(commands.ProtocolChoice("short", "", "bar", [], 10, 1.0))
    server.become(guided=True)
    page = visit(server.url)
    expect(page.locator("#run [name=protocol]")).to_contain_text("short")
    names = page.evaluate("async () => (await import('/static/console/field-names.js')).FIELDS")
    shown = [
        own.strip() for own in page.locator("label, legend, button, option").all_text_contents()
    ]
    assert [name for name in names.values() if not any(t.startswith(name) for t in shown)] == []
    for form in ("#calibrate", "#run"):
        label = page.locator(f"{form} label:has([name=self_paced])")
        assert label.text_content().strip().startswith(names["self_paced"])
    server.refusal = "it needs `model` or `from_others`."
    choose_simulated(page)
    press(page, "Connect")
    expect(page.locator("#notices span")).to_have_text(
        "It needs “Model” or “The other participants”."
    )


def test_the_marker_table_is_what_the_session_gets(server, visit):
    def classes(command):
        assigned = console_plans.options_for(command, Settings()).assigned
        return completed_classes(None, assigned, None, against_rest=False)

    server.answers[commands.Match] = lambda command: (
        {"ok": True} | console_plans.match(command, [*server.state.markers_seen], Settings())
    )
    seen = dict.fromkeys(["769", "770", "783", "go R?", "go R!"], 1)
    server.become(status="ready", guided=True, stream="a", markers="cues", markers_seen=seen)
    page = visit(server.url)
    press(page, "Continue to calibration")
    form = page.locator("#calibrate")
    chosen = form.locator("table option:checked")
    expect(chosen).to_have_text(["left", "right", "Hidden class", "No cue", "No cue"])
    form.get_by_label("Class of 783").select_option("right")
    expect(form.get_by_label("Class of 770")).to_have_value("")
    form.get_by_label("Class of 783").select_option(label="Hidden class")
    expect(form.get_by_label("Class of 770")).to_have_value("right")
    form.get_by_label("Class of 769").select_option(label="No cue")
    expect(form).to_contain_text("No marker so far cues left")
    press(page, "Prepare calibration")
    with pytest.raises(BciError, match="no marker is left to cue left"):
        classes(wait_until(lambda: server.received(commands.Calibrate))[0])
    form.get_by_label("Class of go R?").select_option("left")
    expect(form).to_contain_text("Each class has a marker")
    expect(chosen).to_have_text(["No cue", "right", "Hidden class", "left", "No cue"])
    look(page, "marker-table")
    press(page, "Prepare calibration")
    matcher = Matcher(classes(wait_until(lambda: server.received(commands.Calibrate)[1:])[0]))
    assert list(map(matcher.class_of, seen)) == [None, "right", None, "left", None]
    page.reload()
    expect(form.get_by_label("Class of go R?")).to_have_value("left")
    server.become(stream="b")
    expect(chosen).to_have_text(["left", "right", "Hidden class", "No cue", "No cue"])


@pytest.mark.parametrize("lines", [["left=go*", "=go on"], ["=783"], ["=go*"], ["left=7", "=7"]])
def test_a_marker_that_would_still_cue_is_not_taken_as_no_cue(lines):
    with pytest.raises(BciError, match=r"no cue|always cues"):
        completed_classes(None, parse_assignments(lines), None, against_rest=False)


def test_changing_the_source_offers_none_of_our_own_and_an_error_stays_there(visit, tmp_path):
    source, out = studies.version_1(tmp_path / "old") / "session", tmp_path / "study"
    studies.add_session(out, source, "P1", 1, hits=5)
    (out / "broken.gdf").write_bytes(b"GDF 2.20")
    addresses = ("--pub", free_address(), "--control", control := free_address())
    with started(
        "--out", out, "--recordings", out, "--web-port", port := free_port(), *addresses
    ) as program:
        program.wait_for("Console:")
        request("connect", control, timeout=60, source="simulated")
        offered = {own["id"] for own in request("choices", control)["choices"]["streams"]}
        # Other tests' simulated people may be in sight, and are rightly on offer.
        assert {describe(own).id for own in streams_in_sight() if own.name() == NAME} - offered
        page = visit(f"http://127.0.0.1:{port}/")
        page.locator("[data-step=source]").click()
        page.get_by_label("broken.gdf").check()
        press(page, "Connect")
        expect(page.locator("#notices")).to_contain_text("broken.gdf")
        expect(page.locator("[data-step=signal]")).to_be_disabled()
        expect(page.locator("#title")).to_have_text("Choose the EEG source")
