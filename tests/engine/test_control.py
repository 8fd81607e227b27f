"""`live.control` is quiet at rest, and follows imagery."""

from types import SimpleNamespace

import pytest

from bci_online.core.wire.messages import Live
from bci_online.engine.parts.control import RAMP, Control
from tools.studies.control import shares, simulated


@pytest.mark.slow
def test_the_simulated_player_rests_at_zero_and_steers():
    zero, right, wrong, _ = shares(simulated(21, is_player=True, n_tested=8))
    assert zero >= 0.9 and right >= 0.5 and wrong <= 0.02


@pytest.mark.parametrize(
    ("directions", "leader", "valid", "control", "controls"),
    [
        ({"a": "left", "b": "right"}, None, True, 0, [0, 0]),
        ({"a": "left", "b": "right"}, (0, RAMP / 2), True, -0.5, [0.5, 0]),
        ({"a": "right", "b": "left"}, (0, 9.0), True, 1, [1, 0]),
        ({"a": "right", "b": "left"}, (0, 9.0), False, 0, [0, 0]),
        ({"a": "left"}, (0, 9.0), True, 1, [1]),
        ({"a": "left", "b": "right", "c": "up"}, (2, 9.0), True, None, [0, 0, 1]),
    ],
)
def test_its_sign_is_the_screens(directions, leader, valid, control, controls):
    detector = SimpleNamespace(classes=tuple(directions), leader=leader)
    live = Live(probabilities={}, bar=None, trial=None, valid=valid)
    Control(detector, directions).on_message(live)
    assert (live.control, list(live.controls.values())) == (control, controls)
