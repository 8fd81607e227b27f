"""Actions in the real program, against a pseudo-terminal."""

import json
import signal
import threading

import pytest

from bci_online import BciError, read_recording, request, write_gdf
from bci_online.analysis.evaluation.verification import verify
from bci_online.builder.options import SessionOptions
from bci_online.core.plans.device_actions import load_actions
from bci_online.core.wire.messages import (
    ActionEvent,
    ErdFrame,
    Reward,
    Score,
    ShamFeedback,
    Weights,
)
from bci_online.export.single_file import export_file
from bci_online.server.server import Server
from bci_online.server.settings import Settings
from bci_online.storage.manifest import SourceOptions
from bci_online.storage.model_file import save_model
from bci_online.storage.read_session import StoredSession
from tests import made_up
from tests.patient import OPTIONS, patient
from tests.report.report_sessions import Report
from tests.running import command, free_address, until
from tests.sending import Sender
from tests.terminals import Device, needs_pty

pytestmark = needs_pty
FOR_LONG = {"on": "reward", "duration": 600}
BRIEFLY = {"on": "reward", "duration": 0.01}


@pytest.fixture
def device(tmp_path):
    with Device(tmp_path / "port") as own:
        yield own


@pytest.fixture
def actions(tmp_path, device):
    def write(more="blank = false", **keys):
        (tmp_path / "actions.toml").write_text(device.table(**keys) + more)
        return tmp_path / "actions.toml"

    return write


def cued_by(sender):
    return "--stream", sender.name, "--markers", f"{sender.name}-markers"


def play_in_step(sender, served):
    """Never far ahead of the server, whose decisions a busy computer would then make late."""
    served.heard.wait("state", status="running")
    for trial, cue in enumerate(sender.source.markers, 1):
        sender.play(max(cue.time - 4.6, 0), cue.time + 3.7, speed=200)
        until(lambda: served.heard.of("erd", trial=trial))  # noqa: B023
        served.ask("state")
        sender.play(cue.time + 3.7, cue.time + 4.4, speed=200)
        served.heard.wait("reward", trial)
        until(lambda: is_still(served))
    served.program.ends_well()


def is_still(served):
    events = [own["event"] for own in served.heard.of("action")]
    return events.count("start") == events.count("stop")


def started_trials(folder):
    return [e.trial for e in StoredSession(folder).messages_of(ActionEvent) if e.event == "start"]


def test_rewarded_attempts_fire_and_are_recorded_verified_and_exported(
    serve, device, actions, tmp_path
):
    file, sender = (
        actions("blank = 0.3", **BRIEFLY, name="=Hand"),
        Sender(patient(n_trials=12)).open(),
    )
    served = serve("run", *OPTIONS, *cued_by(sender), "--actions", file, "--arm", "--trials", 12)
    play_in_step(sender, served)
    rewards = StoredSession(served.folder).messages_of(Reward)
    due = [own.trial for own in rewards if own.rewarded and own.label == "right"]
    assert len(due) >= 3 and started_trials(served.folder) == due
    assert device.commands == b"Sx" * len(due) + b"x"
    assert "Rest trials rewarded" in served.program.output

    received, checked = device.settled(), verify(served.folder)
    n_frames = len(StoredSession(served.folder).messages_of(ErdFrame))
    assert (checked.differences, checked.confirmed) == ([], {"reward": 12, "erd": n_frames})
    again = json.loads(command("evaluate", served.folder, "--erd", "C3", "--json").stdout)
    assert [own["erd"] for own in again["rewards"]] == pytest.approx([own.erd for own in rewards])
    assert device.settled() == received

    export_file(served.folder, exported := tmp_path / "session_raw.fif")
    events = read_recording(exported).events
    assert events["action_1_start"] == events["action_1_stop"] == len(due)
    assert "BAD_invalid" not in events and events["BAD_blank"] >= len(due) - 1
    report = Report(served.folder)
    assert "Rest trials rewarded" in report.text and "Not shown: Time course" not in report.text
    fired = {int(row["trial"]): row["actions"] for row in report.trials}
    assert {trial for trial, name in fired.items() if name == "'=Hand"} == set(due)


def test_nothing_fires_unarmed_or_in_a_pause_and_all_else_stops_an_action(serve, device, actions):
    sender = Sender(patient(left=0.7, n_trials=8)).open()
    attempts = [n for n, marker in enumerate(sender.source.markers) if marker.text == "770"]
    served = serve("run", *OPTIONS, *cued_by(sender), "--actions", actions(**FOR_LONG))
    served.heard.wait("state", status="running")
    sender.play(0, middle := 9 * attempts[1] + 6, speed=100)
    served.heard.wait("reward", rewarded=True, label="right")
    with pytest.raises(BciError, match="not armed"):
        served.ask("pulse")
    assert device.settled() == b""

    served.ask("arm")
    served.ask("pulse")
    until(lambda: served.ask("state")["state"]["trial"] >= attempts[1])
    served.ask("pause")
    with pytest.raises(BciError, match="nothing fires while"):
        served.ask("pulse")
    sender.play(middle, middle + 4, speed=100)
    (in_pause,) = served.heard.wait("reward", trial=attempts[1] + 1)
    assert in_pause["rewarded"] and device.commands == b"Sx"

    stop = threading.Event()
    flowing = threading.Thread(target=trickle, args=[sender, middle + 4, stop])
    flowing.start()
    try:
        served.ask("resume")
        served.ask("pulse")
        served.ask("disarm")
        assert device.commands.startswith(b"SxSx")
        served.ask("arm")
        served.ask("pulse")
    finally:
        stop.set()
        flowing.join()
    sender.die()
    served.heard.wait("action", cause="the stream was lost", event="stop")
    served.program.interrupt()
    stops = [event["cause"] for event in served.heard.of("action", event="stop")]
    assert stops == ["pause", "the operator", "the stream was lost"]
    assert device.commands.count(b"S") == 3 and device.commands.endswith(b"x")


def trickle(sender, start, stop):
    while not stop.is_set():
        sender.play(start, start := start + 0.04, speed=0.2)
        stop.wait(0.1)


def test_after_kill_9_the_heartbeat_ceases_and_the_resumed_session_is_disarmed(
    serve, device, actions
):
    file = actions(**FOR_LONG, most=2, label="left")  # The simulated person fails with this hand.
    words = ("--erd", "C3", "--classes", "left,rest", "--actions", file, "--arm")
    first = serve("run", *words)
    first.heard.wait("state", status="running")
    device.wait_for(b".", 3)
    first.ask("pulse")
    until(lambda: b'"start"' in (first.folder / "messages.jsonl").read_bytes())
    first.program.process.kill()
    first.program.process.wait()
    at_death = device.settled()
    assert device.commands == b"S"

    second = serve("run", "--resume", first.folder, "--arm")
    (state, *_) = second.heard.wait("state", status="running")
    assert not state["actions"]["armed"] and state["actions"]["actions"][0]["fired"] == 1
    assert device.settled() == at_death + b"x"
    second.ask("arm")
    second.ask("pulse")
    with pytest.raises(BciError, match="its most"):
        second.ask("pulse")
    second.program.ends_well(signal.SIGTERM)
    assert device.commands == b"SxSx"


def test_an_unplugged_port_disarms_and_the_session_goes_on(serve, device, actions):
    served = serve("run", "--erd", "C3", "--speed", 10, "--actions", actions(**FOR_LONG), "--wait")
    served.heard.wait("state", status="waiting")
    for name in ("arm", "pulse", "start"):
        served.ask(name)
    device.wait_for(b"S")
    device.unplug()
    assert "could not be sent" in served.heard.wait("warning", code="action-failed")[0]["message"]
    with pytest.raises(BciError, match="cannot be opened"):
        served.ask("arm")
    served.heard.wait("reward", len(served.heard.of("reward")) + 1)
    device.plug_in()
    served.ask("arm")
    assert device.commands.startswith(b"Sx")
    served.program.interrupt()
    assert started_trials(served.folder)[0] is None


def test_a_hang_ends_the_heartbeat_but_no_stop_and_an_error_sends_one(device, actions, tmp_path):
    file = actions(device.table(on="reward", start="T", stop="y", duration=0.5), **FOR_LONG)
    options = SessionOptions(kind="run", erd="C3", actions=load_actions(file))
    settings = Settings(pub=free_address(), control=free_address(), out=tmp_path, web=False)

    def hang_and_fail():
        for number in (1, 2):
            server.controller.actions.test(number)
        before = device.settled()
        device.wait_for(b"y")
        assert device.settled() == before + b"y" or before.endswith(b"y")
        with pytest.raises(BciError):  # No reply can come, but the stop does.
            request("disarm", settings.control, timeout=0.5)
        device.wait_for(b"x")
        server.controller.actions.arm()
        server.controller.actions.test(1)
        raise ZeroDivisionError

    with Server(settings, threading.Event()) as server:
        server.set_up(SourceOptions(), options)
        server.controller.actions.arm()
        server.controller.start()
        server.controller.loop.post(hang_and_fail)
        with pytest.raises(ZeroDivisionError):
            server.serve()
        assert device.settled().startswith(b".") and device.commands == b"STyxySxy"


def test_in_a_sham_run_the_device_follows_what_is_shown(serve, device, actions):
    sender = Sender(patient(left=0.7, n_trials=6)).open()
    words = (*cued_by(sender), "--trials", 6, "--seed", 1, "--sham", 0.34)
    served = serve("run", *OPTIONS, *words, "--actions", actions(**BRIEFLY), "--arm")
    play_in_step(sender, served)
    stored = StoredSession(served.folder)
    true = {own.trial: own for own in stored.messages_of(Reward)}
    shown = [own.trial for own in stored.messages_of(ShamFeedback) if own.rewarded]
    assert shown != [n for n, own in true.items() if own.rewarded and own.label == "right"]
    assert started_trials(served.folder) == shown != []


def test_after_a_hit_the_blank_is_neither_scored_nor_learnt(serve, actions, model_file, tmp_path):
    write_gdf(file := tmp_path / "cued.gdf", made_up.recording(20, seed=3))
    words = ("--model", model_file, "--replay", file, "--speed", 30)
    hit = actions("blank = 0.2", on="score", duration=0.01, most=3)
    served = serve("run", *words, "--actions", hit, "--arm")
    served.program.ends_well()
    stored, fired = StoredSession(served.folder), started_trials(served.folder)
    scores = {own.trial: own for own in stored.messages_of(Score)}
    learnt = {own.trial for own in stored.messages_of(Weights)}
    assert len(fired) == 3 and all(scores[n].predicted == scores[n].label for n in fired)
    blanked = {n for n, own in scores.items() if "blanked" in (own.reason or "")}
    assert blanked and not blanked & learnt and set(fired) <= learnt
    assert not verify(served.folder).differences


def test_an_intent_fires_and_quit_stops_it(serve, device, actions, tmp_path):
    write_gdf(file := tmp_path / "free.gdf", made_up.uneven_recording(20, seed=2))
    save_model(made_up.self_paced_model(), model := tmp_path / "free.model")
    words = ("--model", model, "--self-paced", "--replay", file, "--speed", 10)
    served = serve("run", *words, "--actions", actions(on="intent", duration=600), "--arm")
    served.heard.wait("action", event="start", cause="intent")
    served.ask("quit")
    served.program.ends_well()
    assert device.commands == b"Sx"
    assert StoredSession(served.folder).messages_of(ActionEvent)[-2].event == "stop"


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"duration": -1}, "is not valid"),
        ({"on": "intent"}, "self-paced"),
        ({"label": "feet"}, "the classes are right, rest"),
        ({"serial": "absent"}, "cannot be opened"),
    ],
)
def test_a_bad_action_is_refused_before_the_session_starts(
    serve, device, actions, tmp_path, keys, complaint
):
    served = serve("run", "--erd", "C3", "--actions", actions(**BRIEFLY | keys), "--arm")
    assert served.program.process.wait(60) != 0
    assert complaint in served.program.output and "Traceback" not in served.program.output
    assert not (tmp_path / "sessions").exists() and device.settled() == b""
