"""The headers of GDF 1.x and 2.x (Schlögl, "GDF - a general dataformat for biosignals")."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from bci_online.core.errors import FileError
from bci_online.core.limits import MAX_CHANNELS
from bci_online.core.signal.channels import microvolts_per
from bci_online.formats.file_contents import damaged, header_text

BLOCK = 256
MICROVOLT_CODE = 4275
TEXTS_MARK = b"\x00bci-online event texts 1\x00"
"""Our writer puts this after the event table, and then JSON from codes to texts."""
DESCRIPTIONS_TAG = 1
LAST_DESCRIBED_CODE = 255

_PHYSICAL = [("physical_min", "<f8"), ("physical_max", "<f8")]
_SAMPLING = [("per_record", "<u4"), ("sample_type", "<u4"), ("sensor", "V32")]
CHANNEL_FIELDS_1 = [
    *[("label", "S16"), ("transducer", "V80"), ("unit", "S8"), *_PHYSICAL],
    *[("digital_min", "<i8"), ("digital_max", "<i8"), ("filters", "V80"), *_SAMPLING],
]
CHANNEL_FIELDS_2 = [
    *[("label", "S16"), ("transducer", "V80"), ("unit", "S6"), ("unit_code", "<u2"), *_PHYSICAL],
    *[("digital_min", "<f8"), ("digital_max", "<f8"), ("filters", "V80"), *_SAMPLING],
]

# ISO 11073 unit codes: the low five bits are the decimal prefix.
_VOLT_CODE = 4256
_MICROVOLTS_BY_PREFIX = {0: 1e6, 16: 1e5, 17: 1e4, 18: 1e3, 19: 1.0, 20: 1e-3, 21: 1e-6}


@dataclass(frozen=True)
class GdfChannel:
    label: str
    microvolts: float | None
    physical: tuple[float, float]
    digital: tuple[float, float]
    per_record: int
    sample_type: int


@dataclass(frozen=True)
class GdfHeader:
    """All that is needed to read the samples. The patient fields are never parsed."""

    version: float
    n_bytes: int
    n_records: int
    record_duration: tuple[float, float]
    """Seconds, as numerator and denominator."""
    channels: list[GdfChannel]
    descriptions: dict[int, str]


def channel_table(fields: list[tuple[str, str]], n_channels: int) -> np.dtype:
    """Return the variable header's layout: each field for all channels, then the next field."""
    return np.dtype([(name, kind, (n_channels,)) for name, kind in fields])


def read_header(file: BinaryIO, path: Path, file_size: int) -> GdfHeader:
    """Parse the headers, checking each size against the file before reading that much."""
    fixed = file.read(BLOCK)
    if not re.match(rb"GDF [012]\.\d\d", fixed):
        raise FileError(
            f"'{path}' is not a GDF 1 or 2 file: it begins with {fixed[:8]!r}; "
            "give it the ending of its real format."
        )
    if len(fixed) < BLOCK:
        raise damaged(path, f"it is cut short after {len(fixed)} bytes, inside its header")
    version = float(fixed[4:8])
    if version < 1.9:
        (n_bytes,) = struct.unpack_from("<q", fixed, 184)
        (n_channels,) = struct.unpack_from("<I", fixed, 252)
    else:
        n_bytes = BLOCK * struct.unpack_from("<H", fixed, 184)[0]
        (n_channels,) = struct.unpack_from("<H", fixed, 252)
    if n_channels > MAX_CHANNELS:
        raise damaged(path, f"it claims {n_channels} channels, and the limit is {MAX_CHANNELS}")
    if n_bytes < BLOCK * (n_channels + 1):
        raise damaged(path, f"a header of {n_bytes} bytes cannot describe {n_channels} channels")
    if n_bytes > file_size:
        raise damaged(path, f"it is cut short, with {file_size:,} of {n_bytes:,} header bytes")
    channels = _channels(file.read(BLOCK * n_channels), n_channels, version)
    tagged = file.read(n_bytes - BLOCK * (n_channels + 1)) if version >= 2 else b""
    (n_records,) = struct.unpack_from("<q", fixed, 236)
    duration = struct.unpack_from("<II", fixed, 244)
    if version >= 2.21:
        duration = (struct.unpack_from("<d", fixed, 244)[0], 1)
    return GdfHeader(version, n_bytes, n_records, duration, channels, _descriptions(tagged, path))


def _channels(raw: bytes, n_channels: int, version: float) -> list[GdfChannel]:
    if not n_channels:
        return []
    fields = CHANNEL_FIELDS_1 if version < 1.9 else CHANNEL_FIELDS_2
    table = np.frombuffer(raw, channel_table(fields, n_channels))[0]
    codes = [0] * n_channels if version < 1.9 else table["unit_code"].tolist()
    return [
        GdfChannel(
            label=header_text(table["label"][i]),
            microvolts=_microvolts(codes[i], header_text(table["unit"][i])),
            physical=(float(table["physical_min"][i]), float(table["physical_max"][i])),
            digital=(float(table["digital_min"][i]), float(table["digital_max"][i])),
            per_record=int(table["per_record"][i]),
            sample_type=int(table["sample_type"][i]),
        )
        for i in range(n_channels)
    ]


def _microvolts(code: int, unit: str) -> float | None:
    if code & ~31 == _VOLT_CODE:
        return _MICROVOLTS_BY_PREFIX.get(code & 31)
    return None if code else microvolts_per(unit)


def _descriptions(tagged: bytes, path: Path) -> dict[int, str]:
    """Find the texts of the user's event codes among header 3's tag-length-value entries."""
    start = 0
    while start + 4 <= len(tagged) and tagged[start]:
        end = start + 4 + int.from_bytes(tagged[start + 1 : start + 4], "little")
        if tagged[start] == DESCRIPTIONS_TAG:
            if end > len(tagged):
                raise damaged(path, "its event descriptions run past the end of its header")
            # Some writers begin with an empty text for code 0; two zero bytes end the list.
            listed = tagged[start + 4 : end].removeprefix(b"\x00").partition(b"\x00\x00")[0]
            texts = listed.split(b"\x00", LAST_DESCRIBED_CODE)[:LAST_DESCRIBED_CODE]
            return {code: header_text(text) for code, text in enumerate(texts, 1)}
        start = end
    return {}
