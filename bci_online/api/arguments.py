"""Accepts arguments in the forms that come naturally in Python."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels
from bci_online.core.signal.marker_classes import (
    Classes,
    as_pattern,
    marker_text,
    parse_class_options,
)
from bci_online.core.signal.recording import Recording
from bci_online.engine.model import Model, Window
from bci_online.formats.recordings import read_recording, recordings_in
from bci_online.storage.model_file import load_model
from bci_online.storage.user_code.trust import TrustLike

if TYPE_CHECKING:
    import mne

Source = Union[Recording, str, Path, "mne.io.BaseRaw"]
Sources = Union[Source, Sequence[Source]]  # noqa: UP007
ClassesLike = str | Mapping[str, str | int | Sequence[str | int]] | None


def as_recordings(sources: Sources) -> list[Recording]:
    is_one = isinstance(sources, Recording | str | os.PathLike) or hasattr(sources, "get_data")
    several = [sources] if is_one or not isinstance(sources, Iterable) else list(sources)
    if not several:
        raise OptionError("no recording was given; give at least one.")
    return [recording for source in several for recording in _recordings_of(source)]


def _recordings_of(source: Any) -> list[Recording]:
    if isinstance(source, Recording):
        return [source]
    if not isinstance(source, str | os.PathLike):
        from bci_online.formats.mne_raw import recording_of

        return [recording_of(source)]
    return [read_recording(path) for path in recordings_in(Path(source))]


def as_model(model: Model | str | Path, trust: TrustLike = ()) -> Model:
    return model if isinstance(model, Model) else load_model(model, trust=trust)


def as_classes(classes: ClassesLike, recordings: Sequence[Recording] = ()) -> Classes | None:
    """In a mapping `*` and `?` are wildcards, unless a recording has that very marker."""
    if classes is None or isinstance(classes, str):
        return parse_class_options(classes)
    listed = {n: [m] if isinstance(m, str | int) else m for n, m in classes.items()}
    seen = {marker.text.casefold() for recording in recordings for marker in recording.markers}

    def spelling(text: str) -> str:
        return text if text.casefold() in seen else as_pattern(text)

    return {n: tuple(spelling(marker_text(m)) for m in ms) for n, ms in listed.items()}


def as_channels(channels: str | Sequence[str] | None) -> Sequence[str] | None:
    return parse_channels(channels) if isinstance(channels, str) else channels


def as_window(window: Window | None) -> Window | None:
    return (float(window[0]), float(window[1])) if window else None
