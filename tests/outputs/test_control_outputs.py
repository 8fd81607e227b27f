"""The control value, rewards and sham feedback, reach apps that speak OSC or LSL."""

import socket

import pylsl
import pytest
from pythonosc.osc_message import OscMessage

from bci_online.core.wire.messages import ErdFrame, Live, Reward, ShamFeedback, State
from bci_online.engine.erd.summary import summarise
from bci_online.outputs.lsl import LslOutput
from bci_online.outputs.osc import OscOutput
from tests.running import PATIENCE, unique_name

LEFT = {"probabilities": {"left": 0.75, "right": 0.25}, "bar": -0.5, "confidence": 0.5, "trial": 3}
LIVE = Live(**LEFT, active=0.9, control=-0.25, controls={"left": 0.25, "right": 0.0})


def test_on_osc():
    with socket.socket(type=socket.SOCK_DGRAM) as app:
        app.bind(("127.0.0.1", 0))
        app.settimeout(PATIENCE)
        output = OscOutput(f"127.0.0.1:{app.getsockname()[1]}")
        sham = ShamFeedback(**LEFT, replaces="live", predicted=None, valid=True, unsure=False)
        for message in (LIVE, sham):
            output.send(message, b"")
        output.close()
        heard = {own.address: own.params for own in (OscMessage(app.recv(999)) for _ in range(5))}
    assert heard["/bci/control"] == [-0.25, 0.25, 0.0]
    assert heard["/bci/sham/live"] == [3, 0.5, -0.5, 0.75, 0.25]


@pytest.mark.slow
def test_on_lsl():
    output = LslOutput(name := unique_name())
    output.send(State(status="running", classes=["left", "right"], self_paced=True), b"")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{name}-control", timeout=PATIENCE)[0])
    inlet.open_stream(PATIENCE)
    output.send(LIVE, b"")
    assert inlet.pull_sample(PATIENCE)[0] == [-0.25]
    output.close()


@pytest.mark.slow
def test_rewards_and_the_gauge_on_lsl():
    output = LslOutput(name := unique_name())
    output.send(State(status="running", classes=["rest", "right"], erd=summarise("C3", [])), b"")
    inlets = [
        pylsl.StreamInlet(pylsl.resolve_byprop("name", f"{name}-{end}", timeout=PATIENCE)[0])
        for end in ("reward", "erd")
    ]
    for inlet in inlets:
        inlet.open_stream(PATIENCE)
    trial = {"trial": 3, "label": "right", "erd": -40.0, "valid": True}
    output.send(Reward(**trial, threshold=-20.0, rewarded=True), b"")
    output.send(ErdFrame(**trial, level=0.75), b"")
    reward, frame = (inlet.pull_sample(PATIENCE)[0] for inlet in inlets)
    assert reward == pytest.approx([3, 1, 1, 1, -40, -20, float("nan")], nan_ok=True)
    assert frame == [3, 0.75, -40]
    output.close()
