"""Accepts arguments in the forms that come naturally in Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import get_args

from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels
from bci_online.core.signal.marker_classes import (
    Classes,
    as_pattern,
    checked_classes,
    marker_text,
    parse_classes,
)
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Adapt
from bci_online.engine.model import Model, Window
from bci_online.formats.recordings import read_recording, recordings_in
from bci_online.storage.model_file import load_model

Source = Recording | str | Path
Sources = Source | Sequence[Source]
ClassesLike = str | Mapping[str, str | int | Sequence[str | int]] | None


def as_recordings(sources: Sources) -> list[Recording]:
    several = [sources] if isinstance(sources, Recording | str | os.PathLike) else list(sources)
    if not several:
        raise OptionError("no recording was given; give at least one.")
    return [recording for source in several for recording in _recordings_of(source)]


def _recordings_of(source: Source) -> list[Recording]:
    if isinstance(source, Recording):
        return [source]
    return [read_recording(path) for path in recordings_in(Path(source))]


def as_model(model: Model | str | Path) -> Model:
    return model if isinstance(model, Model) else load_model(model)


def as_classes(classes: ClassesLike, recordings: Sequence[Recording] = ()) -> Classes | None:
    """In a mapping `*` and `?` are wildcards, unless a recording has that very marker."""
    if classes is None or isinstance(classes, str):
        return parse_classes(classes) if classes else None
    listed = {n: [m] if isinstance(m, str | int) else m for n, m in classes.items()}
    seen = {marker.text.casefold() for recording in recordings for marker in recording.markers}

    def spelling(text: str) -> str:
        return text if text.casefold() in seen else as_pattern(text)

    return checked_classes({n: [spelling(marker_text(m)) for m in ms] for n, ms in listed.items()})


def as_channels(channels: str | Sequence[str] | None) -> Sequence[str] | None:
    return parse_channels(channels) if isinstance(channels, str) else channels


def as_window(window: Window | None) -> Window | None:
    return (float(window[0]), float(window[1])) if window else None


def require_no_model(model: object, window: object, channels: object) -> None:
    if model is not None and (window or channels):
        raise OptionError("a model has its own window and channels; leave them out.")


def as_adapt(adapt: Adapt) -> Adapt:
    if adapt not in get_args(Adapt):
        raise OptionError(f"adapt is '{adapt}'; choose one of {', '.join(get_args(Adapt))}.")
    return adapt
