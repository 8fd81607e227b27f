"""Fits a finished calibration again from its folder, and keeps the fits before it."""

import dataclasses
import shutil
from collections.abc import Mapping, Sequence, Set
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from bci_online.analysis.calibration.fitting import check_decoder, fit_named, fit_recordings
from bci_online.builder.earlier import read_earlier
from bci_online.core.errors import FileError, OptionError
from bci_online.core.signal.channels import match_channels
from bci_online.core.signal.recording import Entry
from bci_online.engine.model import Model
from bci_online.server.session.subcommands import REPORTING
from bci_online.storage.manifest import EARLIER_MODEL, END_MODEL, NO_MODEL, REPORT, write_manifest
from bci_online.storage.model_file import save_model
from bci_online.storage.read_session import StoredSession
from bci_online.storage.user_code.rehearsal import rehearse
from bci_online.storage.writer_lock import WriterLock

EARLIER_REPORT = "report-fit-{}.html"


def refit(
    folder: Path,
    decoder: str,
    params: Mapping[str, Any],
    without: Sequence[str],
    off: Set[str] = frozenset(),
) -> Model:
    """Leave out `without` and the channels that are `off` now, whatever was off in the session."""
    check_decoder(decoder, params)
    stored = StoredSession(folder)
    channels = stored.manifest.task.channels
    names = {channels[row] for row in match_channels(without, channels, "the calibration")}
    names |= off & set(channels)
    if len(names) == len(channels):
        raise OptionError("every channel is left out; keep at least one.")
    journal = [Entry(0, "channel-off", text=name) for name in sorted(names)]
    journal += [entry for entry in stored.journal if not entry.kind.startswith("channel-")]
    recording, manifest = (
        dataclasses.replace(stored.recording(), journal=tuple(journal)),
        stored.manifest,
    )
    rehearse(decoder, manifest.task.setup, params)
    fit = partial(fit_named, decoder=decoder, params=params)
    earlier, notes = read_earlier(manifest)
    model = fit_recordings(
        [*earlier, recording], manifest.task, fit, manifest.scoring.needs_no_cues
    )
    model.calibration.notes[:0] = notes
    with REPORTING, WriterLock(folder):
        _set_aside(folder)
        save_model(model, folder / END_MODEL)
        (folder / NO_MODEL).unlink(missing_ok=True)
        write_manifest(folder, replace(manifest, decoder=decoder, params=dict(params)))
    return model


def earlier_models(folder: Path) -> list[Path]:
    return sorted(folder.glob(EARLIER_MODEL.format("*")))


def _set_aside(folder: Path) -> None:
    number = 1
    while any((folder / name.format(number)).exists() for name in (EARLIER_MODEL, EARLIER_REPORT)):
        number += 1
    try:
        for name, kept in ((END_MODEL, EARLIER_MODEL), (REPORT, EARLIER_REPORT)):
            if (folder / name).exists():
                shutil.copyfile(folder / name, folder / kept.format(number))
    except OSError as error:
        raise FileError(
            f"the present fit cannot be kept in {folder} ({error.strerror}); free some space."
        ) from None
