"""XDF files, written from the format's description."""

import struct


def chunk(tag, stream, content):
    return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content


def stream(number, name, kind, sfreq, stamps, rows, desc="", offset=0.0):
    is_text = isinstance(rows[0][0], str)
    xml = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><desc>{desc}</desc>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format></info>"
    )
    samples = bytearray(struct.pack("<BI", 4, len(rows)))
    for stamp, row in zip(stamps, rows, strict=True):
        samples += struct.pack("<Bd", 8, stamp)
        if is_text:
            samples += b"".join(bytes([1, len(value)]) + value.encode() for value in row)
        else:
            samples += struct.pack(f"<{len(row)}d", *row)
    clock = chunk(4, number, struct.pack("<dd", stamps[0], offset))
    return chunk(2, number, xml.encode()) + clock + chunk(3, number, samples)


def channels(*labels, unit=""):
    each = (f"<channel><label>{label}</label><unit>{unit}</unit></channel>" for label in labels)
    return f"<channels>{''.join(each)}</channels>"
