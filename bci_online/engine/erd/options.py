"""What an ERD run is asked to do."""

import msgspec

from bci_online.core.errors import OptionError
from bci_online.core.signal.marker_classes import is_rest

DEFAULT_SUCCESS_RATE = 0.7


class ErdOptions(msgspec.Struct, frozen=True, kw_only=True):
    site: str
    success_rate: float = DEFAULT_SUCCESS_RATE
    emg: tuple[str, ...] = ()
    """Reported beside each trial, as is every channel with EMG in its name."""
    emg_void: tuple[str, ...] = ()
    """Activity in one of these voids the trial."""

    def __post_init__(self) -> None:
        if not 0 < self.success_rate < 1:
            raise OptionError(
                f"the success rate is {self.success_rate:g}; give a share above 0 and below 1, "
                "as in --success-rate 0.7."
            )


def is_attempt(label: str | None) -> bool:
    """A trial whose class is hidden may be rest."""
    return label is not None and not is_rest(label)
