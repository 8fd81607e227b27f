"""The sites of caps whose files and streams do not name them, in the order of their channels."""

import re

PIN = "Pin"
"""Goes before a pin's label that would pass for a site."""

GRAZ_2A = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz"),
)

_BIOSEMI_32 = (
    "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 "
    "FC2 F4 F8 AF4 Fp2 Fz Cz"
)
_BIOSEMI_64 = (
    "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 "
    "PO3 O1 Iz Oz POz Pz CPz Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz C2 "
    "C4 C6 T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2"
)
# For each site of the cap of 64, the larger cap's nearest pin, if that is within 9 degrees.
_NEAREST_PINS = {
    128: (
        "C29 C30 C27 C25 D4 D6 D7 D8 D10 D12 C24 D14 D19 D21 D23 D24 D26 D28 D17 A5 A7 D30 D31 "
        "- A10 A17 A15 A25 A23 A21 A19 A3 C17 C16 C8 C14 C19 C21 C12 C4 C6 C7 B27 B29 B31 B32 "
        "C23 A1 B20 B22 B24 B26 B14 B16 B18 B19 A32 B4 B12 B11 - B7 A30 A28"
    ),
    160: (
        "D9 D22 D20 D13 D19 D24 D32 E8 E6 D27 D17 E2 E4 E11 E9 E16 E14 E26 E25 A5 A7 E29 E18 "
        "E32 A10 A8 A15 A25 A23 A21 A19 A3 D8 C32 C18 C20 D6 D4 C28 C21 C16 C12 C11 C9 C23 C24 "
        "D2 A1 C3 C7 B30 B32 B19 B21 B23 B24 A32 B4 B13 B17 B10 B7 B5 A28"
    ),
    256: (
        "E29 F10 E31 E23 F7 F14 F28 F31 G8 F23 F4 F21 G16 G13 G11 G23 G25 H6 H2 A7 H19 H9 G30 "
        "H13 H16 H27 H29 A16 A19 A21 A6 A4 E12 D32 D24 D30 E14 E17 E6 D27 D20 D12 D9 D7 D5 D4 "
        "E1 A1 C25 C23 C20 C18 C13 C15 B23 B21 A24 B18 B26 C11 B30 B15 B7 B9"
    ),
}


def _radial_cap(size: int) -> tuple[str, ...]:
    sites = dict(zip(_NEAREST_PINS[size].split(), _BIOSEMI_64.split(), strict=True))
    pins = [f"{bank}{number}" for bank in "ABCDEFGH" for number in range(1, 33)][:size]
    like_a_site = re.compile(r"A[12]|[CF](\d|1[0-2])")
    return tuple(sites.get(pin, PIN + pin if like_a_site.fullmatch(pin) else pin) for pin in pins)


BIOSEMI_CAPS = {
    "biosemi32": tuple(_BIOSEMI_32.split()),
    "biosemi64": tuple(_BIOSEMI_64.split()),
    **{f"biosemi{size}": _radial_cap(size) for size in _NEAREST_PINS},
}
