"""LSL with no settings file, inside a network namespace that has only loopback."""

import os
import subprocess
import sys

import pytest

OUTLETS = """
import sys, pylsl
from bci_online.sources.lsl_config import configure
if sys.argv[1] == "ours":
    configure()
names = [f"{sys.argv[1]}-{n}" for n in range(40)]
infos = [pylsl.StreamInfo(name, "Markers", 1, 0, "string", name) for name in names]
outlets = [pylsl.StreamOutlet(info) for info in infos]
print(flush=True)
sys.stdin.read()
"""
LOOKING = """
import os, subprocess, sys, pylsl
from bci_online.sources.lsl_config import configure
from bci_online.sources.discovery import streams_in_sight

def missing(_):
    raise NotImplementedError

if sys.argv[2] == "old":
    pylsl.set_config_content = missing
configure()
assert "LSLAPICFG" not in os.environ
pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
sending = [sys.executable, "-c", sys.argv[1]]
senders = [subprocess.Popen([*sending, who], **pipes) for who in ("ours", "theirs")]
for sender in senders:
    sender.stdout.readline()
# On a busy computer, some answers come too late for one look.
looks = (len(streams_in_sight()) for _ in range(20))
print(next((count for count in looks if count >= 80), "fewer"))
for sender in senders:
    sender.communicate()
"""
LOOPBACK_UP = """
import fcntl, socket, struct
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sh14x", b"lo", 0x49))
"""


@pytest.mark.slow
@pytest.mark.parametrize("liblsl", ["installed", "old"])
def test_eighty_streams_are_seen(tmp_path, liblsl):
    isolated = ("unshare", "--net", "--map-root-user")
    if sys.platform != "linux" or subprocess.run([*isolated, "true"], check=False).returncode:
        pytest.skip("this needs the right to make a network namespace")
    plain = {name: value for name, value in os.environ.items() if name != "LSLAPICFG"}
    done = subprocess.run(
        [*isolated, sys.executable, "-c", LOOPBACK_UP + LOOKING, OUTLETS, liblsl],
        env=plain | {"HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.stdout.split() == ["80"], done.stderr[-2000:]
