"""What the participant's screen shows of the target tasks, and what it tells the operator."""

import pytest
from msgspec.structs import replace

from bci_online.builder.presentation import presentation
from bci_online.core.plans.screen_texts import LANGUAGES, screen_texts
from bci_online.core.wire.commands import ReportScreenFaults
from bci_online.core.wire.messages import Live
from bci_online.server.session.screen_faults import ScreenFaults
from tests.made_up import quick_protocol
from tests.web.looking import press
from tests.web.scripted import outcome, wait_until

expect = pytest.importorskip("playwright.sync_api").expect

GRUDGING_BROWSER = """
  let clicked = false;
  addEventListener("click", () => (clicked = true), true);
  Object.defineProperty(AudioContext.prototype, "state", {
    get: () => (clicked ? "running" : "suspended"),
  });
  const request = async () => (clicked ? { released: false } : Promise.reject());
  Object.defineProperty(navigator, "wakeLock", { value: { request } });
"""


def test_the_dot_stays_at_its_target_and_a_self_paced_pause_shows(server, visit):
    server.run(feedback="cursor")
    screen = visit(f"{server.url}screen")
    server.cue("cue", 1, "left")
    expect(screen.locator(".stage-target")).to_be_visible()
    for cursor in ((-1, 0), None):
        server.publish(Live(probabilities={}, bar=None, trial=1, cursor=cursor))
    server.publish(outcome(1, "hit"))
    expect(screen.locator(".stage-target")).to_have_text("✓")
    assert (
        screen.locator(".stage-cursor").evaluate("dot => dot.style.cssText").startswith("--x: -1")
    )
    server.run(feedback="intents")
    server.cue("cue", 2, "right")
    expect(screen.locator(".stage-target")).to_have_attribute("data-place", "right")
    server.become(status="paused")
    expect(screen.locator(".stage-title")).to_have_text("Paused")
    expect(screen.locator(".stage-target")).to_be_hidden()


def test_the_welcome_has_the_protocols_own_words_for_rest(server, visit):
    protocol = replace(
        quick_protocol(2), texts={"rest": "Let go", "rest_instruction": "In between, count sheep."}
    )
    server.run(status="waiting", wording=presentation(protocol, protocol.class_markers).wording)
    welcome = visit(f"{server.url}screen").locator(".stage-detail")
    expect(welcome).to_contain_text("until “Let go”. In between, count sheep.")
    assert all("Let go" in screen_texts(own, protocol.texts)["instruction"] for own in LANGUAGES)


def test_blocked_sound_and_a_refused_wake_lock_reach_the_operator(server, visit):
    def passed_on(count):
        faults = wait_until(lambda: server.received(ReportScreenFaults)[count - 1 :])[0].faults
        server.become(screen_faults=faults)
        return faults

    server.run(screen="visible")
    console = visit(server.url)
    console.context.add_init_script(GRUDGING_BROWSER)
    screen = visit(f"{server.url}screen")
    assert passed_on(1) == ["no-wake-lock", "sound-blocked"]
    notices = console.locator("#notices span")
    expect(notices).to_contain_text(["cannot play sound", "may go to sleep"])
    press(console, "Dismiss")
    server.become()
    expect(notices).to_have_count(1)
    screen.click("body")
    assert passed_on(2) == []
    expect(notices).to_have_count(0)


def test_a_session_is_warned_once_and_of_sound_only_if_it_has_any():
    faults = ScreenFaults()
    faults.reported = ["no-wake-lock", "sound-blocked"]
    sessions = [
        ("a", replace(quick_protocol(2), beep_at=None)),
        ("a", replace(quick_protocol(2), beep_at=None)),
        ("b", replace(quick_protocol(2), beep_at=0)),
    ]
    warned = [
        [own.code for own in faults.warnings(name, has_sound=presentation(protocol, {}).has_sound)]
        for name, protocol in sessions
    ]
    assert warned == [["no-wake-lock"], [], ["no-wake-lock", "sound-blocked"]]
