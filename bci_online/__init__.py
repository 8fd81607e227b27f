"""A real-time motor-imagery BCI server.

The names in `__all__` are the public Python API; every module below is private and may change.
Each is imported on first use, so that a feedback app loads no numerical library.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bci_online.core import logs as _logs  # noqa: F401 (keeps the log silent by default)
from bci_online.core.errors import explaining_missing_liblsl as _explaining_missing_liblsl

if TYPE_CHECKING:
    from bci_online.api.client import ServerQuiet, Subscription, request, subscribe
    from bci_online.api.estimator import Classifier
    from bci_online.api.live import run
    from bci_online.api.offline import calibrate, evaluate
    from bci_online.api.session import Session
    from bci_online.core.errors import BciError
    from bci_online.core.wire.messages import Cue, Fault, Intent, Live, Score, State, Update
    from bci_online.formats.recordings import read_recording, write_gdf
    from bci_online.storage.model_file import load_model, save_model

__all__ = [
    "BciError",
    "Classifier",
    "Cue",
    "Fault",
    "Intent",
    "Live",
    "Score",
    "ServerQuiet",
    "Session",
    "State",
    "Subscription",
    "Update",
    "calibrate",
    "evaluate",
    "load_model",
    "read_recording",
    "request",
    "run",
    "save_model",
    "subscribe",
    "write_gdf",
]
_HOMES = {
    "api.client": ("ServerQuiet", "Subscription", "request", "subscribe"),
    "api.estimator": ("Classifier",),
    "api.live": ("run",),
    "api.offline": ("calibrate", "evaluate"),
    "api.session": ("Session",),
    "storage.model_file": ("load_model", "save_model"),
    "formats.recordings": ("read_recording", "write_gdf"),
    "core.errors": ("BciError",),
    "core.wire.messages": ("Cue", "Fault", "Intent", "Live", "Score", "State", "Update"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            with _explaining_missing_liblsl():
                return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
