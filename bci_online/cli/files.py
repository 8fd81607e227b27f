"""Reads the recordings of a command, and guards the files that it writes."""

import os
from pathlib import Path

from bci_online.cli.options import Signal
from bci_online.cli.printing import note
from bci_online.ground.errors import FileError, OptionError
from bci_online.ground.markers import HIDDEN_CUE
from bci_online.ground.recording import Recording


def read_all(paths: list[Path], signal: Signal, labels: list[Path] | None) -> list[Recording]:
    """Label files go with the recordings in order: with all, or with those that hide classes."""
    labels = labels or []
    if len(labels) == len(paths):
        recordings = [signal.read(path, own) for path, own in zip(paths, labels, strict=True)]
    else:
        recordings = [signal.read(path) for path in paths]
        hiding = [i for i, recording in enumerate(recordings) if HIDDEN_CUE in recording.events]
        if labels and len(labels) != len(hiding):
            raise OptionError(
                f"{len(labels)} label files were given for {len(hiding)} recordings with hidden "
                "classes; give --labels once for each, in order."
            )
        for index, own in zip(hiding, labels, strict=False):
            recordings[index] = signal.read(paths[index], own)
    for path, recording in zip(paths, recordings, strict=True):
        for sentence in recording.notes:
            note(f"warning: {path.name}: {sentence}")
    return recordings


def require_replaceable(path: Path, what: str, starts: bytes) -> None:
    """Refuse, before the work, a place that cannot be written or holds some other kind of file."""
    if not path.parent.is_dir() or path.is_dir() or not os.access(path.parent, os.W_OK):
        raise FileError(f"cannot write {path}; name a file in a folder that exists and is yours.")
    if path.is_file() and path.stat().st_size:
        try:
            with path.open("rb") as file:
                same_kind = starts.lower() in file.read(64).lower()
        except OSError:
            same_kind = False
        if not same_kind:
            raise FileError(
                f"{path} exists and is not a {what}; choose another name, or remove it."
            )
