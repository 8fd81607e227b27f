"""How soon `live` frames and intents reach an app in a self-paced run, and what that costs.

Cues come too, and the decoder learns from each trial; the frames just after a score show whether
learning holds them up.
"""

import argparse
import os
import tempfile
import time
import uuid
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pylsl
import zmq

from bci_online.engine.sliding_windows import FRAMES_PER_SECOND
from tools.benchmarks import latency_roles as roles
from tools.benchmarks.latency import PATIENCE_MS, SPAWN, Bench, print_steal
from tools.benchmarks.latency_roles import CHUNK_SECONDS, Load
from tools.processes import free_port, keep_lsl_local
from tools.studies.tables import print_header, print_row

KINDS = ("intent", "live", "live after a score")
FRAMES_AFTER_A_SCORE = 3


def measure(decoder: str, load: Load, folder: Path) -> None:
    with ExitStack() as cleanup:
        bench, go, pushed = Bench(load, folder, cleanup), SPAWN.Event(), SPAWN.Queue()
        bench.spawn(roles.send, load, go, pushed)
        measured = psutil.Process(bench.start(decoder, self_paced=True))
        socket: zmq.SyncSocket = cleanup.enter_context(zmq.Context.instance().socket(zmq.SUB))
        socket.rcvtimeo = PATIENCE_MS
        for topic in ("score", "live", "intent"):
            socket.subscribe(topic)
        socket.connect(load.pub)
        time.sleep(1)
        measured.cpu_percent()
        go.set()
        heard, n_frames, n_scores, since_score = [], 0, 0, FRAMES_AFTER_A_SCORE
        while n_scores < load.n_trials:
            topic, now = socket.recv_multipart()[0].decode(), pylsl.local_clock()
            if topic == "score":
                n_scores, since_score = n_scores + 1, 0
                continue
            is_after = topic == "live" and since_score < FRAMES_AFTER_A_SCORE
            heard.append((KINDS[2] if is_after else topic, n_frames + 1, now))
            n_frames, since_score = n_frames + (topic == "live"), since_score + (topic == "live")
        cpu, (times, _) = measured.cpu_percent(), pushed.get(timeout=PATIENCE_MS / 1000)
    size, per_frame = round(CHUNK_SECONDS * load.sfreq), load.sfreq / FRAMES_PER_SECOND
    cells = []
    for kind in KINDS:
        own = [now - times[(round(n * per_frame) - 1) // size] for k, n, now in heard if k == kind]
        cells.append("{:.1f}, {:.1f}".format(*1000 * np.percentile(own, (50, 95))) if own else "")
    print_row(decoder, *cells, f"{cpu:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("decoders", nargs="*", default=["awssp", "riemann"])
    parser.add_argument("--trials", type=int, default=12)
    arguments = parser.parse_args()
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print_header("64 channels, 500 Hz", *(f"{kind}: median, 95% in ms" for kind in KINDS), "CPU %")
    psutil.cpu_times_percent()
    with tempfile.TemporaryDirectory() as folder:
        keep_lsl_local(Path(folder))
        for decoder in arguments.decoders:
            name, pub = f"bench-{uuid.uuid4().hex[:8]}", f"tcp://127.0.0.1:{free_port()}"
            measure(decoder, Load(name, pub, 64, 500, arguments.trials, 5.02), Path(folder))
    print_steal()


if __name__ == "__main__":
    main()
