import json
import socket
from contextlib import ExitStack

import numpy as np
import pylsl
import pytest
import zmq
from pythonosc.osc_message import OscMessage

from bci_online import request, subscribe
from bci_online.core.errors import OptionError, StreamError
from bci_online.core.limits import MAX_REQUEST_BYTES
from bci_online.core.wire.messages import Live, Quality, State
from bci_online.outputs.lsl import LslOutput
from bci_online.outputs.osc import OscOutput
from bci_online.outputs.zeromq_publisher import Publisher
from bci_online.outputs.zeromq_sockets import Sockets, is_local
from bci_online.server.settings import Settings
from bci_online.server.transport.endpoints import Endpoints
from tests.running import PATIENCE, Subscriber, command, free_address, unique_name, until
from tests.web.scripted import score


def test_osc_and_lsl_carry_the_published_scores(serve, model_file):
    name = unique_name()
    with socket.socket(type=socket.SOCK_DGRAM) as osc:
        osc.bind(("127.0.0.1", 0))
        osc.settimeout(PATIENCE)
        more = ("--osc", f"127.0.0.1:{osc.getsockname()[1]}", "--lsl-out", name, "--wait")
        served = serve("run", "--model", model_file, "--speed", 20, *more)
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", name, timeout=PATIENCE)[0])
        inlet.open_stream(PATIENCE)
        served.ask("start")
        while (message := OscMessage(osc.recv(1024))).address != "/bci/score":
            assert message.address == "/bci/cue"
    score = served.heard.wait("score")[0]
    numbers = [score["confidence"], score["bar"], *score["probabilities"].values()]
    assert message.params[:2] == [1, score["predicted"]]
    np.testing.assert_allclose(message.params[2:], numbers, atol=1e-6)
    labels = ["trial", "valid", "predicted", "confidence", "bar", "p_left", "p_right"]
    assert inlet.info(PATIENCE).get_channel_labels() == labels
    sample, stamp = inlet.pull_sample(PATIENCE)
    assert (sample, stamp) == ([1, 1, score["predicted"] == "right", *numbers], score["t"])


def test_curve_lets_in_only_clients_with_the_keys(serve, model_file, tmp_path):
    for folder in ("keys", "other"):
        assert command("keys", tmp_path / folder).returncode == 0
    (tmp_path / "other" / "server.key").write_bytes((tmp_path / "keys" / "server.key").read_bytes())
    served = serve("run", "--model", model_file, "--speed", 20, "--curve", tmp_path / "keys")
    with subscribe(served.pub, curve=tmp_path / "keys", quiet_after=None) as scores:
        assert scores.receive(PATIENCE).valid
    assert request("state", served.control, curve=tmp_path / "keys", timeout=PATIENCE)["ok"]
    with pytest.raises(StreamError, match="no server answers"):
        request("state", served.control, curve=tmp_path / "other", timeout=1)
    assert not served.heard.heard


def test_control_beyond_this_computer_needs_a_token():
    assert all(map(is_local, ["tcp://127.0.0.1:1", "tcp://localhost:1", "tcp://[::1]:1"]))
    assert not any(map(is_local, ["tcp://*:1", "tcp://0.0.0.0:1", "tcp://eth0:1"]))
    settings = Settings(pub=free_address(), control="tcp://*:1", web=False)
    with ExitStack() as cleanup, pytest.raises(OptionError, match="--token"):
        Endpoints(settings, print, print, cleanup)


def test_an_open_publisher_keeps_the_eeg_to_itself():
    sockets, address = Sockets(), free_address()
    publisher = Publisher(sockets, address, may_send_eeg=False)
    with Subscriber(address) as heard:
        until(lambda: publisher.send(Quality(channels=[], traces=[[1.5]]), b"") or heard.heard)
    publisher.close()
    sockets.close()
    assert heard.of("quality")[0]["traces"] == []


def test_bad_requests_get_errors_and_the_session_goes_on(serve, model_file):
    served = serve("run", "--model", model_file, "--speed", 20)
    bad = [b"", b"\xff", b"[]", b'{"command": "nothing"}', b" " * (MAX_REQUEST_BYTES + 1)]
    bad += [b'{"command": "start"}', b'{"command": "run", "model": "../x"}', b"[" * 60_000]
    served.heard.wait("state", status="running")
    with zmq.Context.instance().socket(zmq.REQ) as asker:
        asker.rcvtimeo = int(1000 * PATIENCE)
        asker.connect(served.control)
        for text in bad:
            asker.send(text)
            reply = json.loads(asker.recv())
            assert not reply["ok"] and reply["error"]
    served.ask("stop")
    served.program.ends_well()


def test_osc_and_lsl_say_how_far_the_signal_is_trusted():
    doubt = {"trusted": False, "reason": "C4 is flat", "repaired": ["C4", "T7"]}
    frame = Live(probabilities={"left": 0.5, "right": 0.5}, bar=0, trial=None, valid=False)
    lsl = LslOutput(name := unique_name())
    lsl.send(State(status="running", classes=["left", "right"]), b"")
    inlets = [
        pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{name}-{end}", timeout=PATIENCE)[0])
        for end in ("trust", "valid")
    ]
    for inlet in inlets:
        inlet.open_stream(PATIENCE)
    with socket.socket(type=socket.SOCK_DGRAM) as app:
        app.bind(("127.0.0.1", 0))
        app.settimeout(PATIENCE)
        osc = OscOutput(f"127.0.0.1:{app.getsockname()[1]}")
        for message in (score(3, probabilities=frame.probabilities, **doubt), frame):
            osc.send(message, b"")
            lsl.send(message, b"")
        osc.close()
        heard = {m.address: m.params for m in (OscMessage(app.recv(1024)) for _ in range(4))}
    assert (heard["/bci/trust"], heard["/bci/valid"]) == ([3, 1, 0, "C4 is flat", "C4", "T7"], [0])
    samples = [inlet.pull_sample(PATIENCE)[0] for inlet in inlets]
    assert samples == [["3", "0", "C4 is flat", "C4,T7"], [0]]
