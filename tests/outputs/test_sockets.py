import os
import sys

import pytest
import zmq

from bci_online.outputs.zeromq_sockets import Sockets


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this scheduling policy")
@pytest.mark.parametrize("refused", [False, True])
def test_zeromq_is_asked_only_for_a_policy_that_the_system_allows(refused, monkeypatch):
    def refuse(*_):
        raise PermissionError

    asked, policy, set_option = [], os.sched_getscheduler(0), zmq.Context.set
    monkeypatch.setattr(zmq.Context, "set", lambda *own: (asked.append(own[1]), set_option(*own)))
    monkeypatch.setattr(os, "sched_getscheduler", lambda _: os.SCHED_OTHER)
    monkeypatch.setattr(os, "sched_setscheduler", refuse if refused else lambda *_: None)
    Sockets().close()
    monkeypatch.undo()
    assert (zmq.THREAD_SCHED_POLICY in asked) == (not refused)
    Sockets().close()
    assert os.sched_getscheduler(0) == policy
