"""From the push of a window's last sample to the receipt of its score, over real LSL and ZeroMQ.

The sender, the server and the subscriber are separate processes. A bare relay, an ezmsg pipeline
and an MNE-LSL script are measured in the server's place in the same run.
"""

import argparse
import json
import multiprocessing
import os
import sys
import tempfile
import time
import uuid
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pylsl
import zmq

from bci_online import save_model, subscribe
from tools.benchmarks import latency_roles as roles
from tools.benchmarks.latency_roles import Load
from tools.benchmarks.noise import noise_model
from tools.processes import free_port, keep_lsl_local, server
from tools.studies.tables import print_header, print_row

SPAWN = multiprocessing.get_context("spawn")
ONE_MONTAGE = ("relay", "ezmsg", "mne_lsl", "awssp", "riemann", "awssp+console", "awssp+50")
SIZES = ((25, 250), (64, 500), (128, 1000), (256, 2048))
PATIENCE_MS = 60_000


class Bench:
    """The processes of one measurement."""

    def __init__(self, load: Load, folder: Path, cleanup: ExitStack) -> None:
        self.load, self._folder, self._cleanup = load, folder, cleanup
        self.web_port = free_port()

    def spawn(self, role: Callable[..., None], *arguments: object) -> int:
        process = SPAWN.Process(target=role, args=arguments, daemon=True)
        process.start()
        self._cleanup.callback(process.kill)
        return process.pid or 0

    def spawn_and_wait(self, role: Callable[..., None], *arguments: object) -> int:
        ready = SPAWN.Event()
        pid = self.spawn(role, *arguments, ready)
        if not ready.wait(PATIENCE_MS / 1000):
            raise SystemExit(f"{role.__name__} did not start")
        return pid

    def start(self, case: str, *, self_paced: bool = False) -> int:
        """Start what is measured, and return its process id once it is connected."""
        load, (decoder, _, extra) = self.load, case.partition("+")
        if decoder == "ezmsg":
            from tools.benchmarks.ezmsg_peer import ezmsg  # Only this case needs the package.

            return self.spawn_and_wait(ezmsg, load)
        if decoder in ("relay", "mne_lsl"):
            return self.spawn_and_wait(getattr(roles, decoder), load)
        model, port = self._folder / "model.bci", self.web_port
        save_model(noise_model(decoder, load.n_channels, load.sfreq, self_paced), model)
        streams = ["--stream", load.name, "--markers", f"{load.name}-markers"]
        streams += ["--self-paced", "--false-per-minute", "30"] * self_paced
        outputs = ("--pub", load.pub, "--out", self._folder / "sessions", "--web-port", port)
        process = self._cleanup.enter_context(server("run", "--model", model, *streams, *outputs))
        with subscribe(load.pub, topics=["state"], quiet_after=None) as states:
            while not (states.state and states.state.recording):
                if process.poll() is not None:
                    raise SystemExit(f"{case}: the server ended before it began to record")
                states.receive(timeout=1)
        if extra == "console":
            self.spawn_and_wait(roles.console, f"http://127.0.0.1:{port}/")
        elif extra:
            self.spawn_and_wait(roles.crowd, load, int(extra))
        return process.pid


class Round(NamedTuple):
    latencies: list[float]
    updates: list[float]
    cpu_percent: float
    megabytes: float


def measure(case: str, load: Load, folder: Path, *, one_core: bool) -> Round:
    with ExitStack() as cleanup:
        bench, go, pushed = Bench(load, folder, cleanup), SPAWN.Event(), SPAWN.Queue()
        bench.spawn(roles.send, load, go, pushed)
        measured = psutil.Process(bench.start(case))
        if sys.platform == "linux" and one_core:
            for thread in measured.threads():
                os.sched_setaffinity(thread.id, [max(os.sched_getaffinity(0))])
        socket: zmq.SyncSocket = cleanup.enter_context(zmq.Context.instance().socket(zmq.SUB))
        socket.rcvtimeo = PATIENCE_MS
        socket.subscribe("score")
        socket.subscribe("update")
        socket.connect(load.pub)
        time.sleep(1)
        measured.cpu_percent()
        go.set()
        received: list[float] = []
        updates = []
        while len(received) < load.n_trials:
            topic, payload = socket.recv_multipart()
            now, message = pylsl.local_clock(), json.loads(payload)
            if topic == b"update":
                updates.append(message["duration_ms"])
            elif not message.get("valid", True):
                raise SystemExit(
                    f"{case}: trial {message['trial']} is invalid: {message['reason']}"
                )
            else:
                received.append(now)
        cpu, memory = measured.cpu_percent(), measured.memory_info().rss / 1e6
        times, last_chunks = pushed.get(timeout=PATIENCE_MS / 1000)
        latencies = 1000 * (np.array(received) - np.array(times)[last_chunks])
    return Round(latencies.tolist(), updates, cpu, memory)


def pooled(rounds: list[Round]) -> list[str]:
    latencies = np.concatenate([one.latencies for one in rounds])
    updates = [update for one in rounds for update in one.updates]
    return [
        *(f"{value:.2f}" for value in np.percentile(latencies, (50, 95, 99))),
        f"{max(updates):.1f}" if updates else "",
        f"{np.mean([one.cpu_percent for one in rounds]):.1f}",
        f"{max(one.megabytes for one in rounds):.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"default: {' '.join(ONE_MONTAGE)}")
    parser.add_argument("--scale", action="store_true", help="larger montages, on one core")
    parser.add_argument("--largest", action="store_true", help="with --scale: only the largest")
    parser.add_argument("--real-pace", action="store_true", help="a cue every 10 s, for CPU use")
    parser.add_argument("--rounds", type=int, help="default: 4, or 1 with --scale")
    arguments = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    cases = arguments.cases or (("awssp", "riemann") if arguments.scale else ONE_MONTAGE)
    sizes, n_trials, spacing = (SIZES, 20, 1.54) if arguments.scale else (SIZES[:1], 50, 0.34)
    if arguments.real_pace:
        n_trials, spacing = 8, 10.0
    n_rounds = arguments.rounds or (1 if arguments.scale else 4)
    print_header("case", "channels", "Hz", "median ms", "95%", "99%", "update ms", "CPU %", "MB")
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_local(Path(folder))
        for size in sizes[-1:] if arguments.largest else sizes:
            results: dict[str, list[Round]] = {case: [] for case in cases}
            # The cases take turns, so that a slow minute of the machine falls on all of them.
            for case in [*cases] * n_rounds:
                name, pub = f"bench-{uuid.uuid4().hex[:8]}", f"tcp://127.0.0.1:{free_port()}"
                load = Load(name, pub, *size, n_trials, spacing)
                results[case].append(measure(case, load, Path(folder), one_core=arguments.scale))
            for case, rounds in results.items():
                print_row(case, *size, *pooled(rounds))
    print_steal()


def print_steal() -> None:
    stolen = getattr(psutil.cpu_times_percent(), "steal", 0.0)
    print(f"\nTime taken from this virtual machine by its host: {stolen:.1f}%")


if __name__ == "__main__":
    main()
