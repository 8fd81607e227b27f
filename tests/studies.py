"""Studies made of copies of one small session, each with its own manifest and hits."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import msgspec

STORED = Path(__file__).parent / "stored" / "version-1.zip"


def version_1(parent):
    """Return the folder that holds the released version's `session` and `calibration`."""
    with zipfile.ZipFile(STORED) as archive:
        archive.extractall(parent)
    return parent


def add_session(
    study, source, /, code, day, hour=10, *, mode="feedback", hits=10, closed=True, **fields
):
    """Copy `source`, a feedback run of 10 trials; as a calibration it keeps only its end model."""
    folder = study / f"202601{day:02}-{hour:02}0000_{len(list(study.glob('*')))}_{mode}"
    shutil.copytree(source, folder)
    manifest = json.loads((folder / "session.json").read_bytes())
    manifest |= {"participant": code, "mode": mode}
    manifest |= {"started": f"2026-01-{day:02}T{hour:02}:00:00+00:00"}
    (folder / "session.json").write_bytes(msgspec.json.encode(manifest | fields))
    messages = [json.loads(line) for line in (folder / "messages.jsonl").read_bytes().splitlines()]
    messages = [message for message in messages if message["topic"] != "reject"]
    for message in messages:
        if message["topic"] == "score":
            other = "left" if message["label"] == "right" else "right"
            message["predicted"] = message["label"] if message["trial"] <= hits else other
            message["topic"] = "score" if mode == "feedback" else "collected"
    journal = (folder / "journal.jsonl").read_bytes().splitlines(keepends=True)
    if not closed:
        journal, messages = journal[:4], [m for m in messages if m.get("trial", 0) <= 4]
        (folder / "model-end.bci").unlink()
    (folder / "journal.jsonl").write_bytes(b"".join(journal))
    (folder / "messages.jsonl").write_bytes(msgspec.json.Encoder().encode_lines(messages))
    if mode != "feedback":
        (folder / "model-start.bci").unlink()
    os.utime(folder / "recording.xdf", (1e9, 1e9))
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
