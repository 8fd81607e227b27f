"""Where the public recordings lie inside a data folder; docs/data.md describes them."""

import argparse
from pathlib import Path

from bci_online.core.recording import Recording
from bci_online.formats.recordings import read_recording

GRAZ_PEOPLE = range(1, 10)
WINDOW = (0.5, 4.0)


def parser_with_data(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder that holds graz-2b/ and the others")
    return parser


def graz_session(data: Path, person: int, session: int) -> Recording:
    suffix = "T" if session <= 3 else "E"
    return read_recording(data / "graz-2b" / f"B{person:02}{session:02}{suffix}.gdf")
