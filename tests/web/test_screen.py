import json

import pytest

from bci_online.builder.presentation import presentation
from bci_online.core.signal.marker_classes import directions
from bci_online.core.wire.commands import ReportScreen, ReportShown, ReportUnusable
from bci_online.core.wire.messages import Live, ShamFeedback
from tests.cue_files import protocol_with
from tests.web.scripted import score, wait_until
from tests.web.stage import FULL_BAR, pointer, wait_for_phase, wait_for_pointer

FOUR_WAYS = {"a": "left", "b": "right", "feet": "down", "tongue": "up"}


@pytest.fixture
def screen(server, visit):
    server.run()
    page = visit(f"{server.url}screen")
    page.get_by_text("Get ready").wait_for()
    return page


def test_arrow_and_bar_point_each_of_four_ways(server, screen):
    server.run(classes=[*FOUR_WAYS], directions=FOUR_WAYS)
    for trial, (name, side) in enumerate(FOUR_WAYS.items(), 1):
        server.cue("cue", trial, name)
        wait_for_pointer(screen, "arrow", side)
        assert pointer(screen, "bar") is None
        server.cue("feedback", trial, name)
        server.publish(score(trial, name, confidence=trial / 4))
        bar = wait_for_pointer(screen, "bar", side)
        assert bar["length"] == pytest.approx(FULL_BAR * trial / 4, abs=1e-3)
        assert pointer(screen, "arrow") is None


def test_no_bar_where_none_is_due(server, screen):
    cases = [
        ({"mode": "calibration"}, {}),
        ({"feedback": "none"}, {}),
        ({"feedback": "bar"}, {"valid": False, "predicted": None}),
        ({}, {"unsure": True}),
    ]
    for trial, (state, fields) in enumerate(cases, 1):
        server.run(**state)
        server.publish(score(trial, **fields))
        server.cue("feedback", trial)
        screen.wait_for_selector(f".stage[data-trial='{trial}']")
        assert pointer(screen, "bar") is None


@pytest.mark.parametrize("early", [False, True])
def test_only_an_early_score_shows_before_the_feedback_phase(server, screen, early):
    server.publish(score(1, "left", early=early))
    server.cue("imagery", 1, "left")
    wait_for_phase(screen, "imagery")
    assert (pointer(screen, "bar") is not None) == early
    server.cue("feedback", 1, "left")
    wait_for_pointer(screen, "bar", "left")


def test_a_phase_waits_for_its_time_and_is_reported_once(server, screen):
    cue = server.cue("cue", label="left", ahead=0.4)
    (shown,) = wait_until(lambda: server.received(ReportShown))
    assert (shown.trial, shown.phase, shown.at) == (1, "cue", cue.at)
    assert shown.drawn > cue.at - 0.2
    screen.reload()
    wait_for_pointer(screen, "arrow", "left")
    server.cue("imagery", ahead=0.1)
    wait_until(lambda: len(server.received(ReportShown)) > 1)
    assert [shown.phase for shown in server.received(ReportShown)] == ["cue", "imagery"]


def test_a_pause_cancels_what_was_announced(server, screen):
    server.cue("cross", ahead=0.5)
    server.cue("pause", ahead=-0.1)
    server.become(status="paused")
    screen.get_by_text("Paused").wait_for()
    server.become(status="running")
    server.cue("break", ahead=0.7)
    screen.get_by_text("The next run begins").wait_for()
    assert [shown.phase for shown in wait_until(lambda: server.received(ReportShown))] == ["break"]


def test_the_bar_ends_with_its_phase_but_a_late_one_shows_briefly(server, screen):
    shows = {(8, 8.99): True, (8, 9): False, (9.1, 9.3): True, (9.1, 9.5): False, (9.9, 10): False}
    found = screen.evaluate(
        """async (cases) => {
          const { Director } = await import("/static/shared/scene.js");
          return cases.map(([arrived, time]) => {
            const director = Object.assign(new Director(), { connected: true });
            director.take("state", { status: "running", feedback: "bar", directions: {} });
            director.take("cue", { seq: 1, trial: 1, phase: "feedback", at: 8, duration: 1 });
            director.take("cue", { seq: 2, trial: 1, phase: "rest", at: 9, duration: 1 });
            director.take("cue", { seq: 3, trial: 2, phase: "cross", at: 10, duration: 3 });
            director.take("score", { trial: 1, valid: true, confidence: 1 }, arrived);
            return Boolean(director.sceneAt(time).bar);
          });
        }""",
        [list(case) for case in shows],
    )
    assert found == list(shows.values())


@pytest.mark.parametrize("state", [{"feedback": "continuous"}, {"mode": "free"}])
def test_live_moves_the_bar_until_it_goes_stale(server, screen, state):
    server.run(**state)
    server.cue("imagery", label="left")
    for side, other in (("right", "left"), ("left", "right")):
        live = Live(probabilities={side: 0.8, other: 0.2}, bar=None, trial=1, confidence=0.6)
        wanted = {"side": side, "length": pytest.approx(0.6 * FULL_BAR, abs=1e-3)}
        wait_until(lambda m=live, w=wanted: server.publish(m) and pointer(screen, "bar") == w)
    wait_until(lambda: pointer(screen, "bar") is None)


def test_the_server_learns_that_the_screen_is_hidden_or_closed(server, screen):
    screen.evaluate(
        """() => {
          Object.defineProperty(document, "hidden", { value: true });
          document.dispatchEvent(new Event("visibilitychange"));
        }"""
    )
    wait_until(lambda: len(server.received(ReportScreen)) == 2)
    screen.close()
    wait_until(lambda: len(server.received(ReportScreen)) == 3)
    assert [c.status for c in server.received(ReportScreen)] == ["visible", "hidden", "none"]


def test_the_screen_joins_the_next_server_on_its_port(server, screen, serve):
    server.service.close()
    screen.get_by_text("Waiting for the server").wait_for()
    successor = serve(port=int(server.url.split(":")[-1].strip("/")))
    successor.run(session="two")
    successor.cue("cross")
    wait_for_phase(screen, "cross")
    assert successor.received(ReportScreen) == [ReportScreen(status="visible")]


def test_own_words_pictures_and_sounds(serve, visit, tmp_path):
    (tmp_path / "broken.png").write_bytes(b"\x89PNG and no more")
    protocol = protocol_with(
        tmp_path,
        'language = "ar"\nclasses = ["left", "right", "rest"]\ntexts.welcome = "EEG أهلا"\n'
        'cues.left = { text = "<img src=x>", picture = "a.svg", sound = "a.wav" }\n'
        'cues.right.picture = "broken.png"',
    )
    shown = presentation(protocol, protocol.class_markers)
    server = serve(cue_file=shown.files.get)
    ways = directions(protocol.class_markers)
    server.run(status="waiting", classes=[*ways], directions=ways, wording=shown.wording)
    screen = visit(f"{server.url}screen")
    assert screen.get_by_text("EEG أهلا").get_attribute("dir") == "rtl"
    (unusable,) = wait_until(lambda: server.received(ReportUnusable))
    assert (unusable.name, unusable.kind) == ("right", "picture")
    screen.evaluate(
        "() => { AudioBufferSourceNode.prototype.start = function () "
        "{ window.played = this.buffer.duration } }"
    )
    screen.click("body")
    server.become(status="running")
    screen.wait_for_function("() => !document.querySelector('#hint').textContent")
    server.cue("cue", 1, "left", ahead=0.2)
    screen.wait_for_selector(".stage-pictures img:visible")
    assert screen.inner_text(".stage-word") == "<img src=x>"
    assert pointer(screen, "arrow") is None
    assert screen.evaluate("window.played") == pytest.approx(0.25, abs=0.01)
    server.cue("cue", 2, "right")
    wait_for_pointer(screen, "arrow", "right")
    server.cue("cue", 3, "rest")
    screen.wait_for_selector(".stage-ring:visible")
    assert (pointer(screen, "arrow"), screen.inner_text(".stage-word")) == (None, "relax")
    server.cue("feedback", 3, "rest")
    server.publish(score(3, "rest"))
    screen.wait_for_selector(".stage-disc:visible")


def test_sham_reaches_the_screen_exactly_as_true_feedback_does(server, screen):
    heard = []
    screen.on("websocket", lambda socket: socket.on("framereceived", heard.append))
    fields = {"probabilities": {}, "bar": None, "valid": True, "unsure": False}
    sham = ShamFeedback(replaces="score", trial=1, predicted="right", confidence=0.5, **fields)
    true = score(1, "left", confidence=0.987654)
    frames = []
    for is_sham, messages in ((False, [score(1, "right")]), (True, [true, sham])):
        server.history.clear()
        server.run(sham=is_sham, protocol="sham", last_score=true, session=f"s{is_sham}")
        server.cue("feedback", 1, "left")
        for _ in ("live", "from the history"):
            screen.reload()
            screen.wait_for_selector(".stage[data-phase='feedback']")
            for message in messages:
                server.publish(message)
            wait_for_pointer(screen, "bar", "right")
        last = wait_until(lambda: [f for f in heard if f.startswith('{"topic":"score"')])[-1]
        frames.append(json.loads(last)["message"] | {"t": 0, "session": ""})
    assert frames[0] == frames[1]
    assert not [frame for frame in heard if "sham" in frame or "987654" in frame]
