"""The one place where users' text files are decoded."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from bci_online.core.errors import FileError
from bci_online.core.files.written_part import first_bytes, written_size
from bci_online.core.limits import MAX_LINE_LENGTH, MAX_TEXT_FILE_BYTES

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
_BLOCK_CHARACTERS = 2_000_000
_SNIFFED_BYTES = 4096
_FULL_WIDTH_NUMBERS = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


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


def read_line_blocks(path: Path, what: str, notes: list[str]) -> Iterator[list[str]]:
    """Yield the lines of a text file of any size, many at a time.

    Tables are mostly numbers, so a legacy code page is read as Western and gets a note.
    """
    source = f"the {what} '{path}'"
    with path.open("rb") as file:
        size = written_size(file)
        encoding = _encoding(first_bytes(file, size).read(_SNIFFED_BYTES))
    # A wide character may itself end in NULs.
    size += -size % len(" ".encode(encoding))
    errors, is_noted = "surrogateescape" if encoding == "utf-8" else "strict", False
    try:
        with (
            path.open("rb") as file,
            io.TextIOWrapper(first_bytes(file, size), encoding, errors) as decoded,
        ):
            while text := decoded.read(_BLOCK_CHARACTERS):
                text = (text + decoded.readline(MAX_LINE_LENGTH + 1)).rstrip(_DOS_END_OF_FILE)
                if "\x00" in text or _CONTROL.search(text, 0, _SNIFFED_BYTES):
                    raise _not_text(source)
                if not text.isascii():
                    text, n_strays = _STRAY_BYTE.subn(_as_western, text.replace("\ufeff", ""))
                    text = unicodedata.normalize("NFC", text).translate(_FULL_WIDTH_NUMBERS)
                    if n_strays and not is_noted:
                        notes.append(f"{path.name} is not UTF-8; it is read as Windows-1252.")
                        is_noted = True
                lines = text.removesuffix("\n").split("\n")
                if max(map(len, lines)) > MAX_LINE_LENGTH:
                    raise FileError(
                        f"{source} has a line of over {MAX_LINE_LENGTH:,} characters; "
                        "write one row for each sample or event."
                    )
                yield lines
    except UnicodeError:
        raise FileError(
            f"{source} begins as {encoding.upper()} but is cut short or damaged; "
            "save it again as UTF-8."
        ) from None


def _as_western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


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


def not_a_formula(cell: str) -> str:
    """Spreadsheets run text that starts like a formula, unless an apostrophe comes first."""
    return f"'{cell}" if re.match(r"[\t\r\n]|\s*[=+\-@＝＋－＠]", cell) else cell


def as_written(cell: str) -> str:
    """Undo `not_a_formula`."""
    return cell[1:] if cell[:1] == "'" and not_a_formula(cell[1:]) == cell else cell
