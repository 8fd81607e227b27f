"""Feeds damaged files to the readers: python -m tools.fuzz_readers [--rounds 2000] [--seed 0]

Each file must be read, or refused with a sentence, within 5 s of CPU time and under a cap of 2 GB.
One that is not is kept and named, and the exit code is 1. Only Linux enforces the cap.
"""

import argparse
import io
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.io import savemat

from bci_online import BciError, load_model, read_recording, write_gdf
from bci_online.core.plans.protocol import load_protocol, shipped_protocols
from bci_online.core.plans.study_plan import load_study_plan
from bci_online.core.signal.recording import Marker, Recording, SignalInfo
from bci_online.storage.folder_summary import read_summary

ROOT = Path(__file__).parents[1]
MOST_BYTES, MOST_SECONDS = 2_000_000_000, 5.0
EXTREME_BYTES = (
    *(b"\xff" * 8, bytes(8), b"\xff\xff\xff\x7f", b"\0\0\0\0\0\0\xf0\x7f", b"\0\0\0\x10"),
    *(b"\x01", b"-1", b"9e99", b'"', b"\n", b",", b"\t"),
)
EXTREME_NUMBERS = (
    *(b"0", b"-1", b"1", b"365", b"30000", b"1000000", b"4000000000", b"9" * 30),
    *(b"1e-300", b"1e300", b"0.5", b"nan", b"inf", b'""', b"[]", b"null", b"[" * 2000),
)
NUMBER = re.compile(rb"-?\d+(\.\d+)?(e-?\d+)?")


def damage(content: bytes, rng: random.Random) -> bytes:
    """Overwrite a few places of `content`, and sometimes cut it short."""
    mutant = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(mutant))
        if rng.random() < 0.5:
            place -= place % 4
        patch = rng.choice((*EXTREME_BYTES, rng.randbytes(1), rng.randbytes(2), rng.randbytes(8)))
        mutant[place : place + len(patch)] = patch
    return bytes(mutant[: rng.randrange(len(mutant))] if rng.random() < 0.15 else mutant)


def damage_text(content: bytes, rng: random.Random) -> bytes:
    """Mostly keep the syntax, so that the checks behind the parser are reached."""
    how, lines = rng.random(), content.splitlines(keepends=True)
    if how < 0.25:
        return damage(content, rng)
    if how < 0.4:
        place = rng.randrange(len(lines))
        lines[place] *= rng.choice((0, 2, min(500, 1 + 500_000 // len(lines[place]))))
        return b"".join(lines)
    for _ in range(rng.randint(1, 2)):
        found = rng.choice(list(NUMBER.finditer(content)))
        content = content[: found.start()] + rng.choice(EXTREME_NUMBERS) + content[found.end() :]
    return content


def damage_model(content: bytes, rng: random.Random) -> bytes:
    """The zip's checksums would catch nearly all else, so its members are damaged."""
    if rng.random() < 0.1:
        return damage(content, rng)
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(packed, "w") as new:
        header, arrays = old.read("model.json"), old.read("arrays.bin")
        is_header = rng.random() < 0.85
        new.writestr("model.json", damage_text(header, rng) if is_header else header)
        new.writestr("arrays.bin", arrays if is_header else damage(arrays, rng))
    return packed.getvalue()


class Target(NamedTuple):
    path: Path
    read: Callable[[Path], object] = read_recording
    spoil: Callable[[bytes, random.Random], bytes] = damage_text


def targets(folder: Path) -> Iterator[Target]:
    """Write a good file of each kind."""
    with zipfile.ZipFile(ROOT / "tests" / "stored" / "version-2.zip") as stored:
        stored.extractall(folder)
    for model in (*sorted(folder.glob("*.bci")), folder / "self-paced" / "model-end.bci"):
        yield Target(model, load_model, damage_model)
    for name in ("journal.jsonl", "messages.jsonl", "session.json"):
        yield Target(folder / "calibration" / name, read_session)
    yield Target(folder / "calibration" / "recording.xdf", read_session, damage)
    yield Target(folder / "protocol.toml", load_protocol)
    yield Target(Path(shutil.copy(shipped_protocols()["cursor"], folder)), load_protocol)
    yield Target(folder / "study.toml", read_study)

    values = np.random.default_rng(0).normal(0, 20, (2, 40)).round(2)
    info = SignalInfo("run", 100.0, ("C3", "C4"), ("eeg", "eeg"))
    for name in ("run.gdf", "cued.gdf"):
        write_gdf(folder / name, Recording(info, values, (Marker(0.1, "769"), Marker(0.2, "go"))))
    yield Target(folder / "run.gdf", spoil=damage)
    rows = [f"{n // 3 * 1.5}\t0\t{('left', 'right')[n // 3 % 2]}\t{n % 3}\n" for n in range(12)]
    events = written(folder / "cued_events.tsv", "onset\tduration\ttrial_type\tvalue\n", rows)
    yield Target(events, lambda _: read_recording(folder / "cued.gdf"))

    samples = list(enumerate(values.T))
    rows = [f"{n / 100},{n},{c3},{c4},{n % 9 // 8}\n" for n, (c3, c4) in samples]
    yield Target(written(folder / "plain.csv", "# Rate: 100\nTime,Counter,C3,C4,Marker\n", rows))
    rows = [f"10:00:00.{n:02};{c3};{c4}\n".replace(".", ",") for n, (c3, c4) in samples]
    rows.insert(9, "10:00:00,09;;;/Marker/1\n")
    yield Target(written(folder / "events.csv", "TimeStamp;RAW_TP9;RAW_AF7;Elements\n", rows))
    rows = [f"{c3}\t{c4}\t" * 4 + f"0\t{16 * 10**11 + 2 * n}\n" for n, (c3, c4) in samples]
    yield Target(written(folder / "run.easy", "", rows))

    cues = np.array([("left", 11.0), ("right", 21.0)], [("type", "O"), ("latency", "O")])
    eeg = {"data": values, "srate": 100.0, "nbchan": 2.0, "pnts": 40.0, "event": cues}
    savemat(folder / "run.set", {"EEG": eeg})
    yield Target(folder / "run.set", spoil=damage)


def written(path: Path, header: str, rows: list[str]) -> Path:
    path.write_text(header + "".join(rows), encoding="utf-8")
    return path


def read_session(file: Path) -> object:
    return read_summary(file.parent), read_recording(file.parent)


def read_study(file: Path) -> object:
    return (plan := load_study_plan(file.parent)) and plan.schedule


def failure_of(target: Target) -> str | None:
    """Return what went wrong, other than a refusal."""
    started = time.process_time()
    try:
        target.read(target.path)
    except BciError as error:
        if isinstance(error.__context__, MemoryError):
            return "memory ran out"
    except Exception:
        return traceback.format_exc(-2)
    seconds = time.process_time() - started
    return f"it took {seconds:.1f} s" if seconds > MOST_SECONDS else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=2000, help="for each kind of file")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="a part of the files' names")
    options = parser.parse_args()
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    n_files, n_failures = 0, 0
    with tempfile.TemporaryDirectory() as folder:
        for target in (own for own in targets(Path(folder)) if options.only in own.path.name):
            good = target.path.read_bytes()
            target.read(target.path)
            for number in range(options.rounds):
                rng = random.Random(f"{options.seed} {number} {target.path.name}")
                target.path.write_bytes(target.spoil(good, rng))
                n_files += 1
                if failure := failure_of(target):
                    n_failures += 1
                    kept = shutil.copy(target.path, tempfile.mkdtemp(prefix="fuzz-"))
                    print(f"{kept}: {failure}", flush=True)
            target.path.write_bytes(good)
    print(f"{n_failures} failures in {n_files} files")
    sys.exit(bool(n_failures))


if __name__ == "__main__":
    main()
