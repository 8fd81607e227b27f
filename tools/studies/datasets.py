"""Where the public recordings lie inside a data folder; docs/data.md describes them."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_online.core.signal.recording import Recording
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


def joined(runs: Sequence[Recording]) -> Recording:
    """Lay runs end to end; no trial spans the seam."""
    starts = np.cumsum([0, *(run.duration for run in runs)])
    pairs = zip(runs, starts, strict=False)
    markers = [own._replace(time=own.time + start) for run, start in pairs for own in run.markers]
    return replace(runs[0], data=np.hstack([run.data for run in runs]), markers=tuple(markers))


def split(whole: Recording, share: float = 0.6) -> tuple[Recording, Recording]:
    """Return a single recording with its early markers only, and with its late ones."""
    early = tuple(marker for marker in whole.markers if marker.time < share * whole.duration)
    return replace(whole, markers=early), replace(whole, markers=whole.markers[len(early) :])


def cut_in_two(whole: Recording, share: float = 0.6) -> tuple[Recording, Recording]:
    """As `split`, but each part has only its own samples too."""
    times, cut = whole.times, round(share * whole.data.shape[1])

    def part(samples: slice) -> Recording:
        own = times[samples]
        markers = tuple(marker for marker in whole.markers if own[0] <= marker.time <= own[-1])
        return replace(whole, data=whole.data[:, samples], stamps=own, markers=markers)

    return part(slice(cut)), part(slice(cut, None))
