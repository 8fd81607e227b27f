"""Reads again the files that a stored calibration was given beside its own trials."""

from bci_online.core.errors import BciError
from bci_online.core.signal.recording import Recording
from bci_online.formats.recordings import read_recording
from bci_online.storage.manifest import Manifest


def read_earlier(manifest: Manifest) -> tuple[list[Recording], list[str]]:
    """Return those that can still be read, and a note for the model on each of the others."""
    recordings, notes = [], []
    for file in manifest.earlier:
        try:
            recordings.append(read_recording(file.path, labels=file.labels, sfreq=file.sfreq))
        except BciError as error:
            notes.append(f"Fitted without an earlier recording: {error}")
    return recordings, notes
