"""Time to decide, to update and to calibrate, in the engine alone, on the paper's montage."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bci_online import calibrate, evaluate, write_gdf
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Score, Update
from bci_online.decoders import DECODERS
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Model
from bci_online.engine.playback import Chunk, journal_of, play_chunks
from bci_online.engine.stopwatch import timed
from bci_online.sources.simulated_recording import simulate_recording
from tools.benchmarks.noise import WINDOW, noise_model, noise_recording

CHUNK = 5


def decision_and_update_times(
    model: Model, recording: Recording
) -> tuple[list[float], list[float]]:
    """Return milliseconds from a window's last chunk to its score, and those of each update."""
    fed_at, times = 0.0, recording.times

    def chunks() -> Iterator[Chunk]:
        nonlocal fed_at
        for first in range(0, len(times), CHUNK):
            fed_at = time.perf_counter()
            yield recording.data[:, first : first + CHUNK], times[first : first + CHUNK]

    decisions, updates = [], []
    engine = feedback_engine(recording.info, model, Scoring())
    for message in timed(play_chunks(engine, chunks(), journal_of(recording)), time.perf_counter):
        if isinstance(message, Score):
            decisions.append(1000 * (time.perf_counter() - fed_at))
        elif isinstance(message, Update):
            updates.append(message.duration_ms)
    return decisions, updates


def seconds_for(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def decoder_table() -> None:
    calibration = simulate_recording(load_protocol("paper-calibration"), seed=0)
    feedback = simulate_recording(load_protocol("paper-feedback"), seed=1, drift=True)
    like_2b = noise_recording(3, 250, 120, 4.0)
    print(
        "| decoder | decision, median ms | slowest ms | slowest update ms "
        "| calibration s | 2b-sized evaluation s |"
    )
    print("|---" * 6 + "|")
    for name in DECODERS:
        began = time.perf_counter()
        model = calibrate(calibration, decoder=name, window=WINDOW)
        calibrating = time.perf_counter() - began
        decisions, updates = decision_and_update_times(model, feedback)
        evaluating = seconds_for(partial(evaluate, like_2b, noise_model(name, 3, 250)))
        update = f"{max(updates):.1f}" if updates else ""
        cells = [name, f"{np.median(decisions):.2f}", f"{max(decisions):.2f}", update]
        print("|", " | ".join([*cells, f"{calibrating:.1f}", f"{evaluating:.2f}"]), "|", flush=True)


def length_table() -> None:
    model = noise_model("awssp", 25, 250)
    print("\n| trials | minutes | reading and evaluating, s | peak MB |\n|---|---|---|---|")
    for n_trials in (120, 1200):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "long.gdf"
            write_gdf(path, noise_recording(25, 250, n_trials, 10.5))
            seconds = seconds_for(partial(evaluate, path, model))
            tracemalloc.start()
            evaluate(path, model)
            peak = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
        print(f"| {n_trials} | {n_trials * 10.5 / 60:.0f} | {seconds:.2f} | {peak:.0f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        decoder_table()
        length_table()
