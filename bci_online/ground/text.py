"""The one place where users' text files are decoded."""

import codecs
import re
from pathlib import Path

from bci_online.ground.errors import FileError
from bci_online.ground.limits import MAX_TEXT_FILE_BYTES

# UTF-32 goes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path, what: str) -> str:
    """Return a file's text, with LF line ends and no byte-order mark.

    `what` names the file in messages, as in "protocol file". A legacy code page is refused,
    because nothing in the file tells which one it is.
    """
    source = f"the {what} '{path}'"
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_TEXT_FILE_BYTES + 1)
    except FileNotFoundError:
        raise FileError(f"{source} does not exist; check the path.") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise FileError(f"{source} cannot be read ({cause}); name a readable file.") from None
    if len(raw) > MAX_TEXT_FILE_BYTES:
        raise FileError(f"{source} is larger than {MAX_TEXT_FILE_BYTES:,} bytes; check the path.")
    text = _decode(raw, source).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    if _CONTROL.search(text):
        raise _not_text(source)
    return re.sub(r"\r+\n|\r", "\n", text)


def _decode(raw: bytes, source: str) -> str:
    encoding = _encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise FileError(
                f"{source} begins as {encoding.upper()} but is cut short or damaged at byte "
                f"{error.start}; save it again as UTF-8."
            ) from None
        if _CONTROL.search(raw.decode("latin-1")):
            raise _not_text(source) from None
        line = len(raw[: error.start + 1].splitlines())
        raise FileError(
            f"{source} has the byte 0x{raw[error.start]:02X} on line {line}, which is not UTF-8 "
            "and differs between code pages; save the file as UTF-8."
        ) from None


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    if b"\x00" not in raw:
        return "utf-8"
    # With no mark, the right width and byte order is the one that reveals the most plain ASCII.
    plain = {
        encoding: sum(c.isascii() and c != "\x00" for c in raw.decode(encoding, "ignore"))
        - 2 * raw.decode(encoding, "ignore").count("\x00")
        for encoding in _WIDE_ENCODINGS
    }
    best = max(plain, key=plain.__getitem__)
    return best if 4 * plain[best] >= len(raw.decode(best, "replace")) else "utf-8"


def _not_text(source: str) -> FileError:
    return FileError(f"{source} is not plain text; save it as UTF-8 text.")
