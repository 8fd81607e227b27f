"""Times the opening of long tables: 16 channels at 250 Hz, with a time and a marker column.

Usage: python -m tools.benchmarks.tables [HOURS ...]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

SFREQ, N_CHANNELS = 250, 16
OPEN = """
import resource, sys, time
from bci_online import read_recording
recording = read_recording(sys.argv[1])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
peak /= 1e6 if sys.platform == "darwin" else 1e3
print(f"{recording.duration:.0f} s of EEG: {time.process_time():.1f} s of CPU, {peak:.0f} MB")
"""


def write_table(path: Path, hours: float) -> None:
    minute = np.random.default_rng(0).normal(0, 20, (60 * SFREQ, N_CHANNELS))
    rows = [
        ",".join(f"{value:.4f}" for value in row) + f",{int(n % 2000 == 500)}\n"
        for n, row in enumerate(minute)
    ]
    with path.open("w", encoding="utf-8") as file:
        file.write(f"Time,{','.join(f'E{n}' for n in range(N_CHANNELS))},Marker\n")
        for first in range(0, round(hours * 60) * len(rows), len(rows)):
            file.writelines(f"{(first + n) / SFREQ:.3f},{row}" for n, row in enumerate(rows))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        for hours in map(float, sys.argv[1:] or ("1", "10")):
            write_table(path, hours)
            subprocess.run([sys.executable, "-c", OPEN, str(path)], check=True)


if __name__ == "__main__":
    main()
