"""How much later a score reaches a WebSocket client than a ZeroMQ one.

Each client is a process of its own, and both hear the same scores of one server.
"""

import argparse
import asyncio
import json
import os
import tempfile
import time
import uuid
from contextlib import ExitStack
from multiprocessing.queues import Queue
from multiprocessing.synchronize import Event
from pathlib import Path

import aiohttp
import numpy as np
import psutil
import pylsl
import zmq

from tools.benchmarks import latency_roles as roles
from tools.benchmarks.latency import PATIENCE_MS, SPAWN, Bench, print_steal
from tools.benchmarks.latency_roles import Load
from tools.processes import free_port, keep_lsl_local
from tools.studies.tables import print_header, print_row


def on_zeromq(load: Load, _: int, heard: "Queue[list[float]]", ready: Event) -> None:
    socket: zmq.SyncSocket = zmq.Context.instance().socket(zmq.SUB)
    socket.subscribe("score")
    socket.connect(load.pub)
    ready.set()
    heard.put([_now(json.loads(socket.recv_multipart()[1])) for _ in range(load.n_trials)])


def on_websocket(load: Load, port: int, heard: "Queue[list[float]]", ready: Event) -> None:
    async def listen() -> list[float]:
        async with aiohttp.ClientSession() as session:
            socket = await session.ws_connect(f"ws://127.0.0.1:{port}/ws?topics=score")
            ready.set()
            return [_now((await socket.receive_json())["message"]) for _ in range(load.n_trials)]

    heard.put(asyncio.run(listen()))


def _now(score: dict[str, object]) -> float:
    if not score["valid"]:
        raise SystemExit(f"trial {score['trial']} is invalid: {score['reason']}")
    return pylsl.local_clock()


def measure(load: Load, folder: Path) -> np.ndarray:
    """Return milliseconds since the window's last sample was pushed, for each of the two."""
    with ExitStack() as cleanup:
        bench, go, pushed = Bench(load, folder, cleanup), SPAWN.Event(), SPAWN.Queue()
        bench.spawn(roles.send, load, go, pushed)
        bench.start("awssp")
        queues = [SPAWN.Queue(), SPAWN.Queue()]
        for client, heard in zip((on_zeromq, on_websocket), queues, strict=True):
            bench.spawn_and_wait(client, load, bench.web_port, heard)
        time.sleep(1)
        go.set()
        patience = load.n_trials * load.spacing + PATIENCE_MS / 1000
        received = np.array([heard.get(timeout=patience) for heard in queues])
        times, last_chunks = pushed.get(timeout=patience)
    return 1000 * (received - np.array(times)[last_chunks])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    n_trials = parser.parse_args().trials
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_local(Path(folder))
        name, pub = f"bench-{uuid.uuid4().hex[:8]}", f"tcp://127.0.0.1:{free_port()}"
        zeromq, websocket = measure(Load(name, pub, 25, 250, n_trials, 0.34), Path(folder))
    print_header("client", "median ms", "95%", "99%")
    rows = {"ZeroMQ": zeromq, "WebSocket": websocket, "difference": websocket - zeromq}
    for client, latencies in rows.items():
        print_row(client, *(f"{value:.2f}" for value in np.percentile(latencies, (50, 95, 99))))
    print_steal()


if __name__ == "__main__":
    main()
