"""A model for a new participant, from the recordings of others."""

from collections.abc import Mapping, Sequence
from typing import Any

from bci_online.analysis.calibration import calibrate
from bci_online.core.channels import find_channel
from bci_online.core.errors import OptionError
from bci_online.core.marker_classes import Classes
from bci_online.core.recording import Recording
from bci_online.engine.conditioning.epoch_checks import Baseline
from bci_online.engine.model import Model, Window


def check_pooling(decoder: object) -> None:
    if decoder not in (None, "riemann"):
        raise OptionError(f"--others works with riemann, not {decoder}; leave out --decoder.")


def calibrate_on_others(
    recordings: Sequence[Recording],
    *,
    params: Mapping[str, Any] | None = None,
    classes: Classes | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
) -> Model:
    """Fit `riemann` for the montage `channels`, by default those that all recordings share."""
    shared = [
        name
        for name in channels or recordings[-1].info.eeg_channels
        if all(find_channel(name, recording.channels) is not None for recording in recordings)
    ]
    model = calibrate(
        recordings,
        decoder="riemann",
        params=params,
        classes=classes,
        window=window,
        channels=shared,
    )
    model.baseline = Baseline.unknown(len(model.task.channels))
    return model
