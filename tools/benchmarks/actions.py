"""How soon an action's first byte follows the ZeroMQ message of its decision.

The device is a pseudo-terminal, so this needs Linux or macOS, and leaves out USB and the wire.
"""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pylsl
import zmq

from tools.processes import free_port, keep_lsl_local, server
from tools.studies.tables import print_header, print_row

PATIENCE_MS = 60_000
ACTION = '[[action]]\non = "reward"\nserial = "{}"\nstart = "S"\nstop = "x"\nduration = 0.05\n'


def pseudo_terminal() -> tuple[int, str]:
    """Return the device's end, and the name of the port that leads to it."""
    if sys.platform == "win32":
        raise SystemExit("error: Windows has no pseudo-terminals.")
    device, port = os.openpty()
    return device, os.ttyname(port)


def measure(folder: Path, n_actions: int, speed: float) -> np.ndarray:
    """Return (actions, 2): the byte's arrival less the message's sending, and less its arrival."""
    (device, port), pub = pseudo_terminal(), f"tcp://127.0.0.1:{free_port()}"
    (folder / "actions.toml").write_text(ACTION.format(port), encoding="utf-8")
    words = ("run", "--erd", "C3", "--actions", folder / "actions.toml", "--arm", "--speed", speed)
    places = ("--pub", pub, "--web-port", free_port(), "--out", folder / "sessions")
    poller, rewards, bytes_at = zmq.Poller(), list[tuple[float, float]](), list[float]()
    socket: zmq.SyncSocket = zmq.Context.instance().socket(zmq.SUB)
    with socket, server(*words, *places):
        socket.subscribe("reward")
        socket.connect(pub)
        for source in (socket, device):
            poller.register(source, zmq.POLLIN)
        while len(bytes_at) < n_actions and (ready := dict(poller.poll(PATIENCE_MS))):
            now = pylsl.local_clock()
            if socket in ready:
                rewards.append((json.loads(socket.recv_multipart()[1])["t"], now))
            if device in ready and b"S" in os.read(device, 64):
                bytes_at.append(now)
        while socket.poll(200):
            rewards.append((json.loads(socket.recv_multipart()[1])["t"], pylsl.local_clock()))
    return np.array([at - np.array(max(r for r in rewards if r[0] <= at)) for at in bytes_at])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--actions", type=int, default=20)
    parser.add_argument("--speed", type=float, default=10.0, help="of the simulated person")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_local(Path(folder))
        delays = 1000 * measure(Path(folder), arguments.actions, arguments.speed)
    print_header(f"First byte of {len(delays)} actions, in ms", "Median", "95%", "Worst")
    for name, own in zip(("sent", "received"), delays.T, strict=True):
        figures = (f"{value:.2f}" for value in np.percentile(own, (50, 95, 100)))
        print_row(f"After the ZeroMQ message was {name}", *figures)


if __name__ == "__main__":
    main()
