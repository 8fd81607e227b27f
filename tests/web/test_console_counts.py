"""The console counts trials as every other part does."""

import itertools

import msgspec
import pytest

from bci_online.core.wire import counting, messages
from bci_online.core.wire.messages import Reject
from tests.web.looking import look
from tests.web.scripted import outcome, score, weights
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
