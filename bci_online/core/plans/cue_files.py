"""The pictures and sounds of a protocol, which must lie in its own folder."""

import re
from pathlib import Path, PureWindowsPath
from typing import Literal, NamedTuple

from bci_online.core.errors import FileError
from bci_online.core.limits import MAX_CUE_FILE_BYTES

Kind = Literal["picture", "sound"]
# By content, so that the ending cannot make some other file pass.
_SIGNATURES: dict[Kind, dict[str, bytes]] = {
    "picture": {
        "image/png": rb"\x89PNG",
        "image/jpeg": rb"\xff\xd8\xff",
        "image/gif": rb"GIF8",
        "image/webp": rb"RIFF....WEBP",
        "image/svg+xml": rb"(\xef\xbb\xbf)?\s*(<[?!].*)?<svg",
    },
    "sound": {
        "audio/wav": rb"RIFF....WAVE",
        "audio/mpeg": rb"ID3|\xff[\xe2-\xfb]",
        "audio/ogg": rb"OggS",
        "audio/flac": rb"fLaC",
    },
}
_FORMATS = {"picture": "PNG, JPEG, GIF, WebP or SVG", "sound": "WAV, MP3, Ogg or FLAC"}


class CueFile(NamedTuple):
    content_type: str
    data: bytes


def read_cue_file(folder: Path, name: str, kind: Kind) -> CueFile:
    what = f"the {kind} '{name}'"
    try:
        path = folder.joinpath(*PureWindowsPath(name).parts).resolve()
        if PureWindowsPath(name).anchor or not path.is_relative_to(folder.resolve()):
            raise FileError(f"{what} lies outside the protocol's folder; copy it into {folder}.")
        if not path.is_file():
            raise FileError(f"{what} is not in the protocol's folder; copy it into {folder}.")
        with path.open("rb") as file:
            data = file.read(MAX_CUE_FILE_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        raise FileError(f"{what} cannot be read ({error}); name a readable file.") from None
    if len(data) > MAX_CUE_FILE_BYTES:
        raise FileError(f"{what} is larger than {MAX_CUE_FILE_BYTES // 10**6} MB; make it smaller.")
    for content_type, signature in _SIGNATURES[kind].items():
        if re.match(signature, data[:4096], re.DOTALL):
            return CueFile(content_type, data)
    raise FileError(f"{what} is not a {_FORMATS[kind]} file; save it as one.")
