"""JSON for messages, replies and journals."""

from typing import Any

import msgspec

# A numpy scalar that slips into a message becomes a plain number; NaN becomes null.
_ENCODER = msgspec.json.Encoder(enc_hook=lambda value: value.item())


def to_json(value: Any) -> bytes:
    return _ENCODER.encode(value)


def json_line(topic: str, payload: bytes) -> bytes:
    """Return an encoded message as one line that also names its topic."""
    return b'{"topic":"%b",%b\n' % (topic.encode(), payload[1:])
