"""Places electrodes by their 10-20, 10-10 or 10-5 names."""

import math
import re
from functools import lru_cache

from bci_online.core.signal.site_names import bare_name, canonical_name

HEAD_RADIUS = 1.25
_ROWS = "fp afp af aff f ffc fc fcc c ccp cp cpp p ppo po poo o".split()  # noqa: SIM905
_TEMPORAL = {
    "fft": "ffc",
    "ft": "fc",
    "ftt": "fcc",
    "t": "c",
    "ttp": "ccp",
    "tp": "cp",
    "tpp": "cpp",
}
_DEGREES_ON_THE_RIM = {"nz": 0, "iz": 180, "i1": -162, "i2": 162, "o9": -162, "o10": 162}
_DEGREES_ON_THE_RIM |= {"a1": -90, "a2": 90, "m1": -117, "m2": 117}
_NAME = re.compile(r"([a-y]{1,3})(z|10|[1-9])(h?)")


@lru_cache(maxsize=4096)
def position_of(channel: str) -> tuple[float, float] | None:
    """Return x towards the right ear and y towards the nose; Fpz, T8, Oz and T7 are at radius 1."""
    name = canonical_name(channel)
    if name in _DEGREES_ON_THE_RIM:
        return _on_ring(_DEGREES_ON_THE_RIM[name], HEAD_RADIUS)
    match = _NAME.fullmatch(name)
    if not match or (letters := _TEMPORAL.get(match[1], match[1])) not in _ROWS:
        return None
    row = _ROWS.index(letters)
    midline = 1 - row / 8
    if match[2] == "z":
        return 0.0, midline
    column = int(match[2])
    degrees = (-1 if column % 2 else 1) * (18 + 9 * row)
    steps = math.ceil(column / 2) - (0.5 if match[3] else 0)
    # Fp1 and O1 lie on the ring itself; other rows reach it at 7 and 8.
    outwards = steps if letters in ("fp", "o") else steps / 4
    if outwards >= 1:
        return _on_ring(degrees, outwards) if outwards <= HEAD_RADIUS else None
    x, y = _on_ring(degrees, 1)
    return x * outwards, midline + (y - midline) * outwards**2


def has_known_place(channel: str) -> bool:
    """Whether the name tells where on the head the channel is: a site, or a pair of sites."""
    return all(position_of(part) is not None for part in bare_name(channel).split("-"))


def usual_spelling(channel: str) -> str:
    """Write a name that has a place as in `FCz`, `Fp1` or `CCP3h`."""
    return canonical_name(channel).upper().replace("Z", "z").replace("FP", "Fp").replace("H", "h")


def _on_ring(degrees: float, radius: float) -> tuple[float, float]:
    return radius * math.sin(math.radians(degrees)), radius * math.cos(math.radians(degrees))
