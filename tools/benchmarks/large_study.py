"""Times the opening of a large study: python -m tools.benchmarks.large_study SESSION_DIR

The study is made of links to the files of that one session, so they come from the disk's cache.
"""

import argparse
import json
import os
import tempfile
import time
from pathlib import Path

from bci_online.analysis.study.history import open_study
from bci_online.core.wire.encoding import to_json


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("session", type=Path)
    parser.add_argument("--participants", type=int, default=50)
    parser.add_argument("--sessions", type=int, default=20)
    options = parser.parse_args()
    manifest = json.loads((options.session / "session.json").read_bytes())
    with tempfile.TemporaryDirectory(dir=options.session.parent) as study:
        for person in range(options.participants):
            for number in range(options.sessions):
                (folder := Path(study, f"{person}-{number}")).mkdir()
                own = manifest | {"participant": f"P{person:02}", "seed": number}
                (folder / "session.json").write_text(json.dumps(own), encoding="utf-8")
                for file in options.session.iterdir():
                    if file.name != "session.json":
                        os.link(file, folder / file.name)
        for name in ("first", "again"):
            wall, cpu = time.perf_counter(), time.process_time()
            size = len(to_json(open_study(Path(study)).overview()))
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            print(f"{name}: {wall:.2f} s, {cpu:.2f} s of CPU, {size / 1e6:.1f} MB of JSON")


if __name__ == "__main__":
    main()
