"""What keeps a device still, from the samples to a pseudo-terminal, with the loop run by hand."""

import threading
from contextlib import ExitStack

import numpy as np
import pylsl
import pytest

from bci_online.builder.checks import checked
from bci_online.builder.options import SessionOptions
from bci_online.core.plans.device_actions import load_actions
from bci_online.core.wire import commands
from bci_online.core.wire.messages import Fault, Score
from bci_online.server.requests.console_plans import options_for
from bci_online.server.requests.dispatch import Requests
from bci_online.server.server import Server
from bci_online.server.settings import Settings
from bci_online.sources.clock import Piece
from bci_online.storage.manifest import SourceOptions
from tests import made_up
from tests.running import free_address
from tests.sending import Sender
from tests.terminals import Device, needs_pty

pytestmark = [needs_pty, pytest.mark.slow]


class Rig:
    """An armed run on a silent stream, whose samples and requests the test hands over itself."""

    def __init__(self, cleanup, folder, **options):
        self.device = cleanup.enter_context(Device(folder / "port"))
        (file := folder / "a.toml").write_text(
            self.device.table(on="score", duration=600) + "blank = false"
        )
        self.recording, self._fed = made_up.recording(8, seed=3), 0
        self._sender = Sender(self.recording).open()
        settings = Settings(pub=free_address(), control=free_address(), out=folder, web=False)
        server = cleanup.enter_context(Server(settings, threading.Event()))
        server.set_up(
            SourceOptions(stream=self._sender.name, markers=f"{self._sender.name}-markers"),
            SessionOptions(
                kind="run", model=made_up.model(), actions=load_actions(file), **options
            ),
        )
        self.controller, self.requests = server.controller, Requests(server.controller, None)
        self.controller.source.connection.mute()
        self.controller.start()
        cleanup.callback(self.controller.session.recorder.close)
        self.controller.actions.arm()
        self._origin = pylsl.local_clock()

    def trial(self, *, waited=0.0, gain=1.0, before_end=None):
        """Play the next trial; return its score, and whether the device was started."""
        controller, n_before = self.controller, self.device.commands.count(b"S")
        cue = self.recording.markers[controller.session.engine.n_cues]
        controller.on_marker(cue._replace(time=self._origin + cue.time))
        self._feed(cue.time + 0.4, waited, 1.0)
        if before_end:
            self.ask(before_end)
        self._feed(cue.time + 4.2, waited, gain)
        controller.tick()
        return controller.broadcast.scores[-1], self.device.commands.count(b"S") > n_before

    def ask(self, command):
        reply = self.requests.submit(command)
        self.controller.loop.run_queued()
        self.controller.tick()
        assert reply.result(0)["ok"]

    def _feed(self, until, waited, gain):
        span = slice(self._fed, round(until * self.recording.sfreq))
        raw, stamps = self.recording.data[:, span].T * gain, self.recording.times[span]
        arrival, self._fed = pylsl.local_clock() - waited, span.stop
        self.controller.on_samples(Piece(raw, self._origin + stamps), arrival)


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as cleanup:
        yield lambda **options: Rig(cleanup, tmp_path, **options)


def is_hit(score: Score):
    return score.valid and score.predicted == score.label


def test_a_late_untrusted_or_rejected_hit_moves_nothing_and_a_sound_one_does(rig):
    own = rig()
    score, fired = own.trial(waited=1.5)
    assert is_hit(score) and score.late and not fired
    score, fired = own.trial(before_end=commands.RejectTrial(trial=2))
    assert is_hit(score) and not score.late and not fired
    score, fired = own.trial(gain=np.arange(len(own.recording.channels)) % 2)
    assert is_hit(score) and not score.trusted and not fired
    score, fired = own.trial()
    assert is_hit(score) and fired


def test_an_unsure_hit_moves_nothing(rig):
    score, fired = rig(threshold=1.0).trial()
    assert is_hit(score) and score.unsure and not fired


def test_an_early_hit_fires_once_and_rejecting_its_trial_stops_it(rig):
    own = rig(early=0.0)
    score, fired = own.trial()
    assert score.early and fired
    own.ask(commands.RejectTrial(trial=1))
    assert own.device.commands == b"Sx"


def test_control_that_is_not_the_brains_stops_and_disarms(rig):
    own = rig()
    assert own.trial()[1]
    own.controller.publish(Fault(code="not-brain", message=""))
    score, _ = own.trial()
    assert is_hit(score) and own.device.commands == b"Sx"


def test_stop_outranks_what_was_asked_before_it_while_the_loop_was_behind(rig):
    own = rig()
    asked = (commands.Arm(), commands.Pulse(), commands.Disarm())
    replies = [own.requests.submit(command) for command in asked]
    own.controller.loop.run_queued()
    assert [reply.result(0)["ok"] for reply in replies] == [False, False, True]
    assert b"S" not in own.device.commands
    own.ask(commands.Arm())
    assert own.trial()[1]


def test_actions_whose_output_was_dropped_still_stop_at_the_end(rig):
    own = rig()
    assert own.trial()[1]
    own.controller.actions.output.send = lambda *_: 1 / 0
    own.controller.publish(own.controller.state())
    own.controller.end_actions("exit")
    assert own.device.commands == b"Sx"


def test_the_run_request_takes_the_site_and_success_rate(tmp_path):
    command = commands.decode_command(b'{"command": "run", "erd": "C4", "success_rate": 0.6}')
    options = checked(options_for(command, Settings(out=tmp_path)), SourceOptions())
    assert (options.scoring.erd.site, options.scoring.erd.success_rate) == ("C4", 0.6)
    assert options.protocol.name == "erd-left-hand"
