"""Builds GDF files byte by byte from the specification, independently of the package's writer."""

import struct

import numpy as np

TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"}
TYPES |= {16: "<f4", 17: "<f8"}


def encode(values, sample_type):
    if sample_type in TYPES:
        return np.asarray(values).astype(TYPES[sample_type]).tobytes()
    return b"".join(int(v).to_bytes(3, "little", signed=sample_type == 279) for v in values)


def gdf_bytes(
    signals,
    *,
    version="2.11",
    sfreq=250,
    n_records=1,
    sample_type=3,
    unit=b"uV",
    unit_code=0,
    physical=(-32768, 32767),
    digital=(-32768, 32767),
    events=(),
    mode=1,
    event_rate=None,
):
    """`signals` maps names to digital values, the first at `sfreq`; events are (sample, code)."""
    n, old = len(signals), version < "1.90"
    counts = [len(values) // n_records for values in signals.values()]
    out = f"GDF {version}".encode() + b"P0 Secret_Name".ljust(176)
    out += struct.pack("<q", 256 * (n + 1) if old else n + 1) + bytes(44)
    out += struct.pack("<q", n_records)
    ratio = struct.pack("<II", counts[0], sfreq)
    out += struct.pack("<d", counts[0] / sfreq) if version >= "2.21" else ratio
    out += struct.pack("<I", n)
    out += b"".join(name.encode().ljust(16) for name in signals) + bytes(80 * n)
    out += unit.ljust(8) * n if old else unit.ljust(6) * n + struct.pack("<H", unit_code) * n
    out += b"".join(struct.pack("<d", limit) * n for limit in physical)
    out += b"".join(struct.pack("<q" if old else "<d", limit) * n for limit in digital)
    out += bytes(80 * n) + struct.pack(f"<{n}I", *counts) + struct.pack("<I", sample_type) * n
    out += bytes(32 * n)
    for record in range(n_records):
        for values, count in zip(signals.values(), counts, strict=True):
            out += encode(values[record * count : (record + 1) * count], sample_type)
    if events:
        rate, count = sfreq if event_rate is None else event_rate, len(events)
        out += bytes([mode]) + (rate if old else count).to_bytes(3, "little")
        out += struct.pack("<I", count) if old else struct.pack("<f", rate)
        out += b"".join(struct.pack("<I", sample + 1) for sample, _ in events)
        out += b"".join(struct.pack("<H", code) for _, code in events)
        out += bytes(6 * count if mode == 3 else 0)
    return out


def competition_bytes(cues, gap_value=-32768, digital=(-32768, 32767)):
    """Two runs shaped as data set 2b: EOG, 100 missing samples from 1000 on, one rejected trial."""
    names = ("EEG:C3", "EEG:Cz", "EEG:C4", "EOG:ch01", "EOG:ch02", "EOG:ch03")
    values = np.random.default_rng(0).integers(-1000, 1000, (6, 2100))
    values[:, 1000:1100] = gap_value
    starts = np.linspace(50, 1900, len(cues)).astype(int).tolist()
    events = [(0, 32766), (1100, 32766), (starts[0], 1023)]
    events += [(start, 768) for start in starts]
    events += [(start + 20, cue) for start, cue in zip(starts, cues, strict=True)]
    signals = dict(zip(names, values, strict=True))
    return gdf_bytes(
        signals, unit=b"\xb5V", physical=(-100, 100), digital=digital, events=events, mode=3
    )
