import signal
import subprocess
import sys
import uuid

import pytest

from tests.sources.bridges.mock_acquire import MockAcquire


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
@pytest.mark.parametrize(("kind", "ending"), [("neuroscan", "SIGINT"), ("brainflow", "SIGTERM")])
def test_a_signal_ends_the_bridge_cleanly(kind, ending):
    if kind == "brainflow":
        pytest.importorskip("brainflow")
    name = uuid.uuid4().hex
    with MockAcquire() as server:
        device = [server.address] if kind == "neuroscan" else ["--board", "synthetic"]
        command = [sys.executable, "-c", "from bci_online.cli.commands.bridge import app; app()"]
        with subprocess.Popen(
            [*command, kind, *device, "--name", name], stderr=subprocess.PIPE, encoding="utf-8"
        ) as bridge:
            try:
                assert any(f"Publishing '{name}'" in line for line in bridge.stderr)
                bridge.send_signal(getattr(signal, ending))
                assert bridge.wait(20) == 0
            finally:
                bridge.kill()
    assert server.requests[-2:] == ([(3, 4), (1, 2)] if kind == "neuroscan" else [])
