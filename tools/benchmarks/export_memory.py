"""Measures an export's memory: python -m tools.benchmarks.export_memory [--hours 3]

A session of noise is exported by the command, once for each format. The figure is the process's
peak resident memory, Python and its libraries included, less the samples as 64-bit floats.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from bci_online.core.signal.channels import MONTAGES, channel_kind
from bci_online.core.signal.marker_classes import DEFAULT_CLASSES
from bci_online.core.signal.recording import Entry, Layout, SignalInfo
from bci_online.core.wire.encoding import to_json
from bci_online.engine.feedback import Scoring
from bci_online.engine.model import DEFAULT_WINDOW, Task
from bci_online.export.file_writers import WRITERS
from bci_online.storage import manifest as names
from bci_online.storage.create_folder import create_folder
from bci_online.storage.xdf_log import samples_chunk
from tools.benchmarks.noise import MICROVOLTS, cue_code

CHANNELS = MONTAGES["biosemi64"]
TRIAL_SECONDS = 8


def noise_session(parent: Path, sfreq: int, n_trials: int) -> Path:
    info = SignalInfo("noise", sfreq, CHANNELS, tuple(map(channel_kind, CHANNELS)))
    manifest = names.Manifest(
        mode="calibration",
        started="2026-01-01T10:00:00+00:00",
        participant="P1",
        source=names.SourceOptions(stream="noise"),
        layout=Layout(info, "float32", (1.0,) * len(CHANNELS)),
        task=Task(sfreq, CHANNELS, DEFAULT_CLASSES, DEFAULT_WINDOW),
        protocol=None,
        seed=0,
        n_trials=None,
        decoder="riemann",
        params={},
        scoring=Scoring(),
        compared=[],
        versions={},
    )
    folder, length = create_folder(parent, manifest, {}, 0.0), TRIAL_SECONDS * sfreq
    raw = np.random.default_rng(0).normal(0, MICROVOLTS, (length, len(CHANNELS)))
    raw[0] = np.nan
    with (folder / names.RECORDING).open("ab") as eeg, (folder / names.JOURNAL).open("ab") as log:
        for trial in range(n_trials):
            stamps = trial * TRIAL_SECONDS + np.arange(length) / sfreq
            eeg.write(samples_chunk(manifest.layout, raw, stamps))
            cue = Entry(trial * length + sfreq, "marker", float(stamps[sfreq]), cue_code(trial))
            log.write(to_json(cue) + b"\n")
    return folder


def peak_bytes(*arguments: str | Path) -> int:
    if sys.platform == "win32":
        raise SystemExit("This benchmark needs Linux or macOS.")
    command = [sys.executable, "-m", "bci_online", *map(str, arguments)]
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    if status:
        raise SystemExit("The export failed.")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=3)
    parser.add_argument("--sfreq", type=int, default=250)
    options = parser.parse_args()
    n_trials = round(options.hours * 3600 / TRIAL_SECONDS)
    n_bytes = 8 * len(CHANNELS) * n_trials * TRIAL_SECONDS * options.sfreq
    with tempfile.TemporaryDirectory() as study:
        session = noise_session(Path(study), options.sfreq, n_trials)
        print(f"The recording takes {n_bytes / 1e6:.0f} MB.")
        for name in (*WRITERS, "BIDS"):
            with tempfile.TemporaryDirectory() as folder:
                where = ("--bids", folder) if name == "BIDS" else ("-o", Path(folder, f"raw{name}"))
                beyond = peak_bytes("export", session, *where) - n_bytes
            print(f"{name}: {beyond / 1e6:.0f} MB beyond it", flush=True)


if __name__ == "__main__":
    main()
