"""Bounds far above real use; input past them is refused before memory is taken for it."""

from bci_online.core.errors import DataError, FileError

# Signals and recordings
MAX_CHANNELS = 1024
MAX_SFREQ = 32_768.0
MAX_VALUES_PER_SECOND = 2_100_000
MAX_RECORDING_VALUES = 4_000_000_000
MAX_MARKER_LENGTH = 1024
MAX_MARKERS_PER_SECOND = 5000
MAX_TABLE_COLUMNS = MAX_CHANNELS + 64
MAX_UNWRITTEN_CELLS = 1_000_000
"""Of a table, beyond two for each character: those that rows leave out at their ends."""
MAX_NESTING = 50
MAX_EVENT_ROWS = 1_000_000
MAX_LINE_LENGTH = 100_000
MAX_EXPANSION = 100
"""How many times its own size a packed file may become, beyond `ALWAYS_UNPACKED_BYTES`."""
ALWAYS_UNPACKED_BYTES = 200_000_000

# Protocols, studies and evaluations
MAX_TEXT_FILE_BYTES = 1_000_000
MAX_CUE_FILE_BYTES = 20_000_000
MAX_WINDOW_SECONDS = 30.0
MAX_TRIALS = 100_000
LATE_MS = 1000.0
"""A decision that leaves this long after its last sample is late."""
MAX_STUDY_STEPS = 20_000
MAX_PARTICIPANT_CODE_LENGTH = 200
MAX_NOTE_LENGTH = 5000
MAX_REPEATS = 1000
MAX_ACTIONS = 32

# Models and sessions
MAX_MODEL_BYTES = 2_000_000_000
MAX_JSON_BYTES = 50_000_000
"""Of a model's header, a session's manifest, and one line of its logs."""

# Sockets
MAX_APP_MARKERS_PER_SECOND = 100
MAX_REQUEST_BYTES = 65_536
MAX_CLIENTS = 256
MAX_UNANSWERED = 256
MAX_DEVICE_PACKET_BYTES = 16_000_000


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


def check_expansion(source: str, n_bytes: int, n_stored: int) -> None:
    """Refuse a file of `n_stored` bytes that claims to unpack to far more."""
    if n_bytes > ALWAYS_UNPACKED_BYTES + MAX_EXPANSION * n_stored:
        raise FileError(
            f"{source} would unpack to {n_bytes:,} bytes, over {MAX_EXPANSION} times its size; "
            "save it again with only what is needed."
        )
