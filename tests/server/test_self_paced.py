"""A self-paced run over real LSL: every output, teaching, and the same intents as offline."""

import json
import socket

import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from bci_online import BciError, Intent, load_model, save_model, subscribe, write_gdf
from bci_online.analysis.evaluation.verification import verify
from bci_online.core.signal.marker_classes import direction_of
from bci_online.core.signal.recording import Marker
from tests import made_up
from tests.engine.test_self_paced import acting
from tests.running import PATIENCE, command, unique_name

pytestmark = pytest.mark.slow


def test_intents_go_out_everywhere_and_equal_those_offline(serve, tmp_path):
    model, file, name = tmp_path / "model.bci", tmp_path / "test.gdf", unique_name()
    save_model(made_up.self_paced_model(), model)
    cues = tuple(Marker(12.0 + 9 * n, ("769", "770")[n % 2]) for n in range(8))
    practised = acting(85, *((direction_of(cue.text), cue.time, 3.0) for cue in cues))
    write_gdf(file, made_up.changed(practised, markers=cues))
    how = ("--model", model, "--self-paced", "--false-per-minute", 2)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(PATIENCE)
        outputs = ("--osc", f"127.0.0.1:{osc.getsockname()[1]}", "--lsl-out", name)
        served = serve("run", *how, "--replay", file, "--speed", 10, "--wait", *outputs)
        (found,) = pylsl.resolve_byprop("name", f"{name}-intent", timeout=PATIENCE)
        inlet = pylsl.StreamInlet(found)
        inlet.open_stream(PATIENCE)
        with subscribe(served.pub, topics=["intent", "state"], quiet_after=None) as client:
            assert client.receive(PATIENCE).self_paced
            served.ask("start")
            while (heard := OscMessage(osc.recv(1000))).address != "/bci/intent":
                pass
            first = next(message for message in client if isinstance(message, Intent))
    assert heard.params[0] == inlet.pull_sample(PATIENCE)[0][0] == first.predicted
    with pytest.raises(BciError, match="no class 'up'"):
        served.ask("teach", label="up", start=first.t - 1)
    served.program.ends_well()
    assert verify(served.folder).confirmed["intent"] == len(served.heard.of("intent"))
    offline = json.loads(command("evaluate", served.folder, *how, "--json").stdout)
    live = [(own["predicted"], own["confidence"]) for own in served.heard.of("intent")]
    assert [(own["predicted"], own["confidence"]) for own in offline["intents"]] == live
    assert offline["hit_rate"] >= 5 / 8 and offline["wrong_rate"] <= 2 / 8
    assert offline["intents"][0]["file"] == str(served.folder)


def test_an_app_teaches_and_the_session_still_verifies(serve, tmp_path):
    save_model(made_up.self_paced_model(), model := tmp_path / "model.bci")
    served = serve("run", "--model", model, "--self-paced", "--speed", 5)
    start = served.heard.wait("live", 200)[50]["t"]
    taught = served.ask("teach", label="left", start=start)["taught"]
    # A trial lasts 2.5 s, and a window of 1.5 s ends eight times a second; a few are gated.
    seconds = taught["end"] - taught["start"]
    assert max(1, seconds // 2.5 - 1) <= taught["trials"] <= seconds // 2.5
    assert 6 * (seconds - 1.5) <= taught["windows"] <= 8 * (seconds - 1.5) + 1
    with pytest.raises(BciError, match="nothing was learnt"):
        served.ask("teach", label="left", start=0, end=1)
    served.heard.wait("live", len(served.heard.of("live")) + 50)
    served.program.interrupt()
    assert served.heard.of("taught") and not verify(served.folder).differences
    learnt = load_model(served.folder / "model-end.bci").decoder.fitted.recent_labels
    assert learnt == [0] * taught["trials"]
