"""Real ports and keys: a pseudo-terminal, and an X server of the test's own."""

import os
import shutil
import subprocess
import sys

import pylsl
import pytest

from bci_online.core.errors import StreamError
from bci_online.core.plans.device_actions import DeviceAction
from bci_online.core.wire.messages import Reject, Reward
from bci_online.outputs.actions.devices import actuator_for
from bci_online.outputs.actions.interlock import Interlock
from bci_online.outputs.actions.output import ActionOutput
from tests.terminals import Device, needs_pty

REWARD = Reward(trial=1, label="right", threshold=0, valid=True, rewarded=True)


def on_port(path, **keys):
    return DeviceAction(on="reward", serial=str(path), start=(83, 10), stop=(120, 255), **keys)


def armed(action):
    interlock = Interlock([action], actuator_for, pylsl.local_clock)
    interlock.arm("")
    return ActionOutput(interlock, lambda: True, is_sham=False)


@needs_pty
def test_the_stop_goes_out_though_the_scoring_thread_does_nothing_more(tmp_path):
    with Device(tmp_path / "port") as device:
        output = armed(on_port(device.path, duration=0.05))
        output.send(REWARD, b"")
        device.wait_for(b"x")
        assert device.settled() == b"S\nx\xff"
        output.close()


@needs_pty
def test_rejecting_a_trial_ends_its_action(tmp_path):
    with Device(tmp_path / "port") as device:
        output = armed(on_port(device.path, duration=600))
        output.send(REWARD, b"")
        output.send(Reject(trial=1), b"")
        assert device.settled() == b"S\nx\xff"
        output.close()


@needs_pty
def test_a_fault_of_our_own_stops_and_disarms(tmp_path):
    with Device(tmp_path / "port") as device:
        output = armed(on_port(device.path, duration=600))
        output.send(REWARD, b"")
        output.send(Reward(trial=[], label="right", threshold=0, valid=True), b"")
        with output.held() as interlock:
            assert not interlock.is_armed and device.settled() == b"S\nx\xff"
        output.close()


@needs_pty
def test_a_port_has_one_user_and_is_never_a_file_or_an_address(tmp_path):
    (tmp_path / "notes").write_text("kept")
    with Device(tmp_path / "port") as device:
        first = armed(on_port(device.path, duration=1))
        for name in (device.path, tmp_path / "notes", tmp_path / "absent", "loop://"):
            with pytest.raises(StreamError, match="cannot be opened"):
                armed(on_port(name, duration=1))
        first.close()
    assert (tmp_path / "notes").read_text() == "kept"


# pynput binds to a display as it is imported, so this runs in a process of its own.
HOLD_KEYS = """
import time
from Xlib import XK, display
from bci_online.core.errors import OptionError
from bci_online.core.plans.device_actions import DeviceAction
from bci_online.outputs.actions.devices import actuator_for
from bci_online.outputs.actions.interlock import Interlock

screen, now = display.Display(), [0.0]

def held():
    down = screen.query_keymap()
    codes = {n: screen.keysym_to_keycode(XK.string_to_keysym(n)) for n in ("a", "space", "Left")}
    print(*(name for name, code in codes.items() if down[code // 8] >> code % 8 & 1), sep="+")

def keys(*names):
    actions = [DeviceAction(on="score", key=key, duration=n) for n, key in enumerate(names, 1)]
    return Interlock(actions, actuator_for, lambda: now[0])

interlock = keys("a", "space", "left")
interlock.arm("")
held()
for number in (1, 2, 3):
    interlock.test(number)
held()
now[0] = 1.5
interlock.stop_expired()
held()
interlock.disarm("")
held()
try:
    keys("spacebar").open()
except OptionError as error:
    print(error)
"""


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Xvfb"), reason="Xvfb is not installed")
def test_keys_are_held_for_their_duration_and_let_go_on_disarming():
    words = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "64x64x8"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as server:
        try:
            environment = os.environ | {"DISPLAY": f":{int(server.stdout.readline())}"}
            said = subprocess.check_output(
                [sys.executable, "-c", HOLD_KEYS], env=environment, text=True, timeout=60
            )
        finally:
            server.terminate()
    *held, refusal = [line for line in said.splitlines() if not line.startswith("Xlib")]
    assert held == ["", "a+space+Left", "space+Left", ""]
    assert refusal.startswith("there is no key 'spacebar'")
