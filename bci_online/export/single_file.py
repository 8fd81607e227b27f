"""Exports one session or recording, in the format that the file's ending names."""

from collections.abc import Callable
from pathlib import Path

from bci_online.core.errors import DataError, FileError, OptionError
from bci_online.core.signal.recording import Recording
from bci_online.export.contents import recording_contents
from bci_online.export.file_writers import WRITERS
from bci_online.export.new_files import refuse_existing, staged
from bci_online.export.session_contents import session_contents
from bci_online.formats.recordings import read_recording
from bci_online.storage.read_session import StoredSession

_COMPANIONS = {".vhdr": (".eeg", ".vmrk")}


def export_file(
    source: Path,
    output: Path,
    *,
    overwrite: bool = False,
    read: Callable[[Path], Recording] = read_recording,
) -> list[str]:
    """Return warnings."""
    if (suffix := output.suffix.casefold()) not in WRITERS:
        raise OptionError(f"'{output.name}' names no format; end it in {', '.join(WRITERS)}.")
    if suffix != output.suffix:
        raise OptionError(f"other programs need '{output.suffix}' in small letters; use {suffix}.")
    if output.exists() and source.exists() and output.samefile(source):
        raise FileError(f"{output} is the recording itself; choose another name.")
    if not overwrite:
        refuse_existing(map(output.with_suffix, (suffix, *_COMPANIONS.get(suffix, ()))))
    recording = read(source)
    if recording.journal is None:
        contents = recording_contents(recording)
    else:
        contents = session_contents(
            StoredSession(source if source.is_dir() else source.parent), recording
        )
    with staged(output.parent, overwrite=overwrite) as draft:
        try:
            lost = WRITERS[suffix](draft / output.name, contents)
        except ValueError as error:
            raise DataError(
                f"'{source}' does not fit {suffix} ({str(error).rstrip('.')}); try another format."
            ) from None
    return [*recording.notes, *contents.warnings, *lost]
