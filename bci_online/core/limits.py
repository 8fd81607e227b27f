"""Bounds far above real use; input past them is refused before memory is taken for it."""

from bci_online.core.errors import DataError

MAX_CHANNELS = 1024
MAX_SFREQ = 32_768.0
MAX_VALUES_PER_SECOND = 2_100_000
MAX_MARKER_LENGTH = 1024
MAX_MARKERS_PER_SECOND = 5000
MAX_REQUEST_BYTES = 65_536
MAX_TEXT_FILE_BYTES = 1_000_000
MAX_MODEL_BYTES = 2_000_000_000
MAX_RECORDING_VALUES = 4_000_000_000
MAX_EVENT_ROWS = 1_000_000
MAX_LINE_LENGTH = 100_000
MAX_WINDOW_SECONDS = 30.0
MAX_TRIALS = 100_000


def check_signal_size(source: str, n_channels: int, sfreq: float) -> None:
    """Refuse a signal whose channel count or rate no amplifier has."""
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise DataError(
            f"{source} claims {n_channels} channels, and 1 to {MAX_CHANNELS} are supported; "
            "check that it is an EEG signal."
        )
    if not 0 < sfreq <= MAX_SFREQ or n_channels * sfreq > MAX_VALUES_PER_SECOND:
        raise DataError(
            f"{source} claims {n_channels} channels at {sfreq:g} Hz, and the rate must be regular, "
            f"at most {MAX_SFREQ:g} Hz and {MAX_VALUES_PER_SECOND:,} values a second; "
            "choose an EEG signal or lower its rate."
        )


def check_recording_size(source: str, n_values: int) -> None:
    if n_values > MAX_RECORDING_VALUES:
        raise DataError(
            f"{source} has over {MAX_RECORDING_VALUES:,} values, which is the limit; "
            "split it into parts."
        )
