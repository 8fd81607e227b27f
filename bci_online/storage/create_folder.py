"""Makes a new session folder, or readies an old one to be continued."""

import itertools
import os
import re
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path

from bci_online.core.errors import FileError
from bci_online.core.files.written_part import cut_to_whole_lines
from bci_online.engine.model import Model
from bci_online.storage import manifest as names
from bci_online.storage import xdf_log
from bci_online.storage.model_file import can_save, save_model


def create_folder(
    parent: Path,
    manifest: names.Manifest,
    models: Mapping[str, Model],
    now: float,
    claim: Callable[[Path], None] = lambda _: None,
) -> Path:
    """Make a folder that did not exist, with all that is known before the first sample.

    `claim` gets the folder while it is still empty, so that it never looks abandoned.
    """
    code = re.sub(r"[^A-Za-z0-9]+", "-", manifest.participant)[:40].strip("-")
    when = f"{datetime.fromisoformat(manifest.started):%Y%m%d-%H%M%S}"
    try:
        folder = _new_folder(parent, "_".join(filter(None, (when, code, manifest.mode))))
        claim(folder)
        (folder / names.RECORDING).write_bytes(xdf_log.file_start(manifest.layout, now))
        (folder / names.JOURNAL).touch()
        (folder / names.MESSAGES).touch()
    except OSError as error:
        raise FileError(
            f"cannot make a session in {parent} ({error.strerror}); choose another with --out."
        ) from None
    for name, model in models.items():
        if can_save(model):
            save_model(model, folder / name)
    names.write_manifest(folder, manifest)
    return folder


def reopen_folder(folder: Path) -> None:
    """Cut off the half-written ends that a crash leaves, so that more can be appended.

    A model that the session has ended with before is set aside, as it will not be the last.
    """
    try:
        os.truncate(folder / names.RECORDING, xdf_log.appendable_size(folder / names.RECORDING))
        for name in (names.JOURNAL, names.MESSAGES):
            cut_to_whole_lines(folder / name)
        (folder / names.NO_MODEL).unlink(missing_ok=True)
        if (folder / names.END_MODEL).exists():
            earlier = (folder / names.EARLIER_MODEL.format(n) for n in itertools.count(1))
            (folder / names.END_MODEL).rename(next(path for path in earlier if not path.exists()))
    except OSError as error:
        raise FileError(f"cannot continue {folder} ({error.strerror}); check its rights.") from None


def _new_folder(parent: Path, name: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in itertools.count(1):
        folder = parent / (name if attempt == 1 else f"{name}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        break
    return folder
