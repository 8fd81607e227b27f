"""Reads the recordings of a command, and guards the files that it writes."""

import os
from pathlib import Path

from bci_online.cli.options import FileSignal, ServerOptions, Signal
from bci_online.cli.output.printing import note
from bci_online.core.errors import FileError, OptionError
from bci_online.core.signal.marker_classes import HIDDEN_CUE
from bci_online.core.signal.recording import Recording
from bci_online.formats.recordings import recordings_in
from bci_online.storage.manifest import EarlierFile


def read_all(paths: list[Path], signal: Signal, labels: list[Path] | None) -> list[Recording]:
    return [recording for recording, _ in read_with_origins(paths, signal, labels)]


def read_with_origins(
    paths: list[Path], signal: Signal, labels: list[Path] | None
) -> list[tuple[Recording, EarlierFile]]:
    """Label files go with the recordings in order: with all, or with those that hide classes."""
    paths, labels = [one for path in paths for one in recordings_in(path)], labels or []
    hiding = list(range(len(paths)))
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
    labelled = {index: str(own.resolve()) for index, own in zip(hiding, labels, strict=False)}
    sfreq = signal.sfreq if isinstance(signal, FileSignal) else None
    return [
        (recording, EarlierFile(str(path.resolve()), labelled.get(index), sfreq))
        for index, (path, recording) in enumerate(zip(paths, recordings, strict=True))
    ]


def file_signal(
    paths: list[Path], signal: Signal, live: ServerOptions, sfreq: float | None, network: bool
) -> FileSignal | None:
    """Return how `calibrate` reads its files, or None if `--stream` is a live stream."""
    if not paths or live.replay or (live.stream and not _is_stream_of_files(paths, live, network)):
        return None
    if live.protocol:
        raise OptionError("--protocol is for a live calibration; add --stream.")
    return FileSignal(**vars(signal), stream=live.stream, markers=live.markers, sfreq=sfreq)


def _is_stream_of_files(paths: list[Path], live: ServerOptions, network: bool) -> bool:
    """Earlier XDF files have the live amplifier's name too, so a stream in sight goes first."""
    from bci_online.formats.xdf_reader import signal_streams
    from bci_online.sources.discovery import comes_in_sight
    from bci_online.sources.lsl_config import configure

    held = [signal_streams(p) for p in paths if p.suffix.casefold() == ".xdf" and p.is_file()]
    if not held or live.protocol or live.trials or live.wait or not live.stream:
        return False
    if not all(any(live.stream in names for names in streams) for streams in held):
        return False
    configure(network)
    # Where the files leave nothing to choose, the amplifier is more likely meant, and may be late.
    has_choice = any(len(streams) > 1 for streams in held)
    if not has_choice:
        note(f"Looking for a live stream '{live.stream}' ...")
    if comes_in_sight(live.stream, 0.0 if has_choice else live.timeout):
        note(f"'{live.stream}' is live, so the files count as earlier sessions.")
        return False
    note(f"No live stream is called '{live.stream}', so that stream of the files is fitted.")
    return True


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
