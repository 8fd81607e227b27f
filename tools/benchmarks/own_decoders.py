"""What we add to the time that a user's decoder takes, from a window's last chunk to its score.

That is conditioning, band-pass, alignment, the hand-over to the decoder's thread and back, and the
confidence. The decoder's own time is taken inside its thread, and subtracted.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_limits

from bci_online import Score, calibrate
from bci_online.decoders.foreign.network import NetworkDecoder
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.playback import Chunk, journal_of, play_chunks
from bci_online.server.session.watchdog import watch
from tools.benchmarks.noise import WINDOW, noise_recording
from tools.studies.datasets import WINDOW as GRAZ_WINDOW
from tools.studies.tables import print_header, print_row

CHUNK, SFREQ = 5, 250


def measure(
    decoder: Any,
    params: dict[str, Any],
    n_channels: int,
    window: tuple[float, float],
    count: int,
    clock: Callable[[], float],
) -> tuple[list[float], list[float]]:
    """Return each trial's milliseconds in all, and in the user's code."""
    calibration = noise_recording(n_channels, SFREQ, 40, 5.0)
    model = calibrate(calibration, decoder=decoder, params=params, window=window)
    own: Any = model.decoder
    is_network = isinstance(own, NetworkDecoder)
    theirs, name = (own.source, "run") if is_network else (own.fitted.estimator, "predict_proba")
    method, recording = getattr(theirs, name), noise_recording(n_channels, SFREQ, count, 5.5)
    fed_at, whole, inside = 0.0, [], []

    def timed(*arguments: Any) -> Any:
        began = clock()
        answer = method(*arguments)
        inside.append(1000 * (clock() - began))
        return answer

    def chunks() -> Iterator[Chunk]:
        nonlocal fed_at
        times = recording.times
        for first in range(0, len(times), CHUNK):
            fed_at = clock()
            yield recording.data[:, first : first + CHUNK], times[first : first + CHUNK]

    setattr(theirs, name, timed)
    engine = feedback_engine(recording.info, model, Scoring(adapt="unsupervised"))
    watch(engine, print, print)
    for message in play_chunks(engine, chunks(), journal_of(recording)):
        if isinstance(message, Score):
            whole.append(1000 * (clock() - fed_at))
    return whole, inside


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--eegnet", type=Path, help="a network from tools.studies.eegnet --keep")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--cpu-time", action="store_true", help="for a computer that is not idle")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu_time else time.perf_counter
    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    cases: dict[str, tuple[Any, dict[str, Any], int, tuple[float, float]]] = {
        "pyRiemann, `band=8:30`": (pipeline, {"band": "8:30"}, 25, WINDOW)
    }
    if arguments.eegnet:
        cases["EEGNet"] = (arguments.eegnet, {"sfreq": 64, "band": "7:28"}, 3, GRAZ_WINDOW)
    print_header("Decoder", "Channels", "Theirs, median ms", "Ours, median ms", "Ours, 95%")
    for name, case in cases.items():
        whole, inside = measure(*case, arguments.trials, clock)
        ours = np.percentile(np.subtract(whole, inside), (50, 95))
        print_row(name, case[2], *(f"{value:.2f}" for value in (np.median(inside), *ours)))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
