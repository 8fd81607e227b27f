"""Writes a recording as GDF 2.20, with 64-bit samples so that it reads back exactly.

MNE opens no file with a header 3, so the texts of markers follow the event table instead. Other
programs see a text's usual GDF code if it has one, and else a free code.
"""

import json
import struct
from fractions import Fraction
from pathlib import Path

import numpy as np

from bci_online.core.errors import DataError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.signal.marker_classes import canonical_marker
from bci_online.core.signal.recording import Recording
from bci_online.formats.gdf import gdf_header
from bci_online.formats.gdf.gdf_header import BLOCK, LAST_DESCRIBED_CODE

_FLOAT64 = 17
_LABEL_BYTES = 16
_WRITE_SAMPLES = 16_384
_MAX_DRIFT_SECONDS = 0.1
_RESERVED_CODES = (0, 0x7FFF)


def write_gdf(path: str | Path, recording: Recording) -> None:
    """Write a recording as GDF. An existing file is replaced only by a complete one.

    Parameters
    ----------
    path : str or Path
        The file to write.
    recording : Recording
        From `read_recording`. Its samples are kept in double precision, with its markers.

    Returns
    -------
    None

    Examples
    --------
    >>> bci_online.write_gdf("copy.gdf", bci_online.read_recording("first.xdf"))
    """
    codes = event_codes(recording)
    header, events = _header(recording), _event_table(recording, codes)
    if texts := {code: text for text, code in codes.items() if text != str(code)}:
        events += gdf_header.TEXTS_MARK + json.dumps(texts).encode()
    with replacing(Path(path)) as file:
        file.write(header)
        for start in range(0, recording.data.shape[1], _WRITE_SAMPLES):
            piece = recording.data[:, start : start + _WRITE_SAMPLES].T
            file.write(np.where(np.isfinite(piece), piece, np.nan).astype("<f8").tobytes())
        file.write(events)


def _header(recording: Recording) -> bytes:
    n_channels, n_samples = recording.data.shape
    rate = Fraction(recording.sfreq).limit_denominator(100_000)
    fixed = bytearray(b"GDF 2.20".ljust(BLOCK, b"\x00"))
    struct.pack_into("<H", fixed, 184, 1 + n_channels)
    struct.pack_into("<qIIH", fixed, 236, n_samples, rate.denominator, rate.numerator, n_channels)
    return bytes(fixed) + _channel_header(recording)


def _channel_header(recording: Recording) -> bytes:
    info = recording.info
    for name in info.channels:
        if len(name.encode()) > _LABEL_BYTES:
            raise DataError(
                f"the channel name '{name}' is longer than GDF's {_LABEL_BYTES} bytes; shorten it."
            )
    table = np.zeros((), gdf_header.channel_table(gdf_header.CHANNEL_FIELDS_2, len(info.channels)))
    table["label"] = [name.encode() for name in info.channels]
    voltage = np.array([info.unit_known and kind in ("eeg", "eog") for kind in info.kinds])
    table["unit"][voltage] = b"uV"
    table["unit_code"][voltage] = gdf_header.MICROVOLT_CODE
    # Other readers take samples at the limits for overflows, so the limits lie well outside.
    peaks = [np.abs(row[np.isfinite(row)]).max(initial=1.0) for row in recording.data]
    table["physical_max"] = table["digital_max"] = 2 * np.ceil(peaks)
    table["physical_min"] = table["digital_min"] = -table["digital_max"]
    table["per_record"] = 1
    table["sample_type"] = _FLOAT64
    return table.tobytes()


def event_codes(recording: Recording) -> dict[str, int]:
    texts = dict.fromkeys(marker.text for marker in recording.markers if marker.text)
    codes = {text: int(text) for text in texts if _is_code(text)}
    for text in texts:
        usual = canonical_marker(text)
        if text not in codes and _is_code(usual) and int(usual) not in codes.values():
            codes[text] = int(usual)
    worded = [text for text in texts if text not in codes]
    free = sorted(set(range(1, LAST_DESCRIBED_CODE + 1)) - set(codes.values()))
    if len(worded) > len(free):
        raise DataError(
            f"the recording has {len(worded)} different text markers, and GDF has room for "
            f"{len(free)}; leave some out."
        )
    return codes | dict(zip(worded, free, strict=False))


def _is_code(text: str) -> bool:
    if not (text.isdecimal() and len(text) <= 5):
        return False
    return str(int(text)) == text and int(text) < 2**16 and int(text) not in _RESERVED_CODES


def _event_table(recording: Recording, codes: dict[str, int]) -> bytes:
    markers = [marker for marker in recording.markers if marker.text]
    seconds = np.array([marker.time for marker in markers]) - _start(recording)
    positions = np.rint(seconds * recording.sfreq) + 1
    if len(markers) >= 2**24 or not np.all((positions >= 1) & (positions < 2**32)):
        raise DataError(
            f"GDF cannot hold these {len(markers)} markers, from {seconds.min():g} s to "
            f"{seconds.max():g} s; leave out those that lie outside the recording."
        )
    return b"".join(
        (
            b"\x01" + len(markers).to_bytes(3, "little") + struct.pack("<f", recording.sfreq),
            positions.astype("<u4").tobytes(),
            np.array([codes[marker.text] for marker in markers], "<u2").tobytes(),
        )
    )


def _start(recording: Recording) -> float:
    """Return the first sample's time, refusing stamps that a regular grid would falsify."""
    stamps = recording.stamps
    if stamps is None or not len(stamps):
        return 0.0
    drift = np.abs(stamps - stamps[0] - np.arange(len(stamps)) / recording.sfreq).max()
    if drift > _MAX_DRIFT_SECONDS:
        raise DataError(
            f"the samples of '{recording.info.name}' stray {drift:.1f} s from a regular "
            f"{recording.sfreq:g} Hz, which GDF cannot record; keep it as XDF."
        )
    return float(stamps[0])
