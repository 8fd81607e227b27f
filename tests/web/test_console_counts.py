"""The console counts trials as every other part does."""

import itertools

import msgspec
import pytest

from bci_online.core.wire import counting, messages
from bci_online.core.wire.commands import RejectTrial, RestoreTrial
from bci_online.core.wire.messages import Reject
from tests.web.looking import look, press
from tests.web.scripted import outcome, score, wait_until, weights
from tests.web.test_console import call

expect = pytest.importorskip("playwright.sync_api").expect


def test_the_consoles_rule_is_the_servers(server, visit):
    page = visit(server.url)
    kinds = [score(1, label=label, valid=ok) for label in ("left", None) for ok in (True, False)]
    kinds += [outcome(1, result) for result in ("hit", "timeout", "invalid")]
    histories = [
        [Reject(trial=trial, undone=undone) for trial, undone in steps]
        for length in range(4)
        for steps in itertools.product(itertools.product((1, 2), (False, True)), repeat=length)
    ]
    found = page.evaluate(
        """async ([results, histories]) => {
          const { rejectedTrials, leftOutWords } = await import("/static/console/counting.js");
          return histories.map((own) => leftOutWords(results, rejectedTrials(own)).join(", "));
        }""",
        msgspec.to_builtins([kinds, histories]),
    )
    assert found == [counting.left_out_words(kinds, counting.rejected_trials(h)) for h in histories]
    assert set(found) == {"3 invalid, 1 with a hidden class", "3 invalid, 4 rejected"}

    moved = [
        messages.Update(trial=n, ddw=1, previous_bands=[(n - 1, 20)], bands=[(n, 20)])
        for n in (1, 2, 3)
    ]
    relearnt = [weights(trial, [(low, 20)]) for trial, low in enumerate((7, 1, 2, 2))]
    cases = [[moved, relearnt, history] for history in histories]
    standing = [[own.trial for own in counting.standing_updates(*case)] for case in cases]
    in_page = call(
        page, "counting", "standingUpdates", msgspec.json.decode(msgspec.json.encode(cases))
    )
    assert [[own["trial"] for own in updates] for updates in in_page] == standing
    assert set(map(tuple, standing)) == {(1, 2, 3), (1, 2), (2,), (1,), ()}


def test_each_trial_and_target_is_tallied_under_one_reason(server, visit):
    server.run(feedback="cursor", n_trials=4)
    for trial, result in enumerate(["hit", "hit", "invalid", "timeout"], 1):
        server.publish(score(trial, valid=result != "invalid"))
        server.publish(outcome(trial, result))
    for message in (Reject(trial=1), Reject(trial=3), Reject(trial=2)):
        server.publish(message)
    server.publish(Reject(trial=2, undone=True))
    page = visit(server.url)
    targets = page.locator("[data-tile='Targets hit'] dd")
    expect(targets).to_have_text(["1 of 2", "Median 2.0 s · 1 invalid · 1 rejected"])
    expect(page.locator("#targets-chart .key span")).to_have_text(
        ["Hit", "Timeout", "Invalid", "Rejected"]
    )
    server.become(status="finished")
    expect(page.locator("[data-tile=Trials] dd")).to_have_text(
        ["4", "2 counted · 1 invalid · 1 rejected"]
    )
    look(page, "cursor-finished")


def test_the_button_names_its_trial_and_any_recent_one_can_be_changed(server, visit):
    server.run(revisable=[1, 2, 3])
    server.publish(score(1))
    server.publish(score(2, "right"))
    page = visit(server.url)
    expect(page.locator("#reject")).to_have_text("Reject trial 3")
    page.keyboard.press("Shift+R")
    assert wait_until(lambda: server.received(RejectTrial))[0].trial == 3
    server.publish(Reject(trial=3))
    expect(page.locator("#reject")).to_be_disabled()
    press(page, "Reject earlier…")
    rows = ["Trial 3 · under way", "Trial 2 · left · wrong", "Trial 1 · left · correct"]
    expect(page.locator("#trial-list label")).to_have_text(rows)
    look(page, "reject-earlier")
    page.get_by_label("Trial 3").uncheck()
    page.get_by_label("Trial 2").check()
    press(page, "Done")
    server.publish(Reject(trial=2))
    expect(page.locator("[data-tile=Accuracy]")).to_contain_text("1 of 1")
    press(page, "Take it back")
    wait_until(lambda: len(server.received(RestoreTrial)) == 2)
    sent = [(type(own), own.trial) for own in server.received((RejectTrial, RestoreTrial))]
    assert sent == [(RejectTrial, 3), (RestoreTrial, 3), (RejectTrial, 2), (RestoreTrial, 2)]
