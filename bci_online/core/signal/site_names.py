"""Which labels name a site on the scalp, judged one by one and as a whole cap."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from bci_online.core.signal.known_caps import GRAZ_2A, PIN

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_PREFIX = re.compile(r"^(eeg[\s:._-]+|raw_)(?=\S)", re.IGNORECASE)
_REFERENCE = re.compile(r"[\s_-]+(ref|le|avg|car|a1|a2|m1|m2|a1a2)$", re.IGNORECASE)
_ROWS = "n|n?fp|af[pf]?|f{1,2}[ct]?|fcc|ftt|[ct]|ccp|ttp|[ct]pp?|p|p?po|poo|o|oi|i|cb|sp"
_ROWS += "|faf|cfc|pcp|opo|ftc|tcp"  # Half rows, as Berlin and Neuroscan call them.
_SITE = re.compile(rf"({_ROWS})(z|1[0-2]|[1-9])[hap']?|[am][12]")
_PAIR = re.compile(r"(.+?)\s*[-–_/]\s*(\w[\w+]*)")
_NUMBERED_PIN = re.compile(rf"(?:{PIN})?[a-h]\d{{1,3}}", re.IGNORECASE)
# The 10-10 system ends its central row at C6, and in sleep studies E1 and E2 are the eyes.
_ONLY_A_PIN = re.compile(r"(?!(a[12]|c[1-6]|e[12]|f\d|f10)$)[a-h]\d+", re.IGNORECASE)
_EXTERNAL_INPUT = re.compile(r"(bip|ex)\s?\d+")
_GRAZ_2A_NAMED = ("Fz", "C3", "Cz", "C4", "Pz")
_SHARING_A_REFERENCE = 0.75
_FEWEST_PINS = 8


def canonical_name(name: str) -> str:
    """Return the one spelling that `EEG:C3`, `c3`, `C3.` and `EEG C3-Ref` share."""
    bare = bare_name(name).casefold()
    return _OLD_NAMES.get(bare, bare)


@lru_cache(maxsize=4096)
def bare_name(name: str) -> str:
    """Take off a prefix and the reference's name."""
    return _REFERENCE.sub("", _PREFIX.sub("", name.strip())).strip(". ")


def is_site(name: str) -> bool:
    """Whether `name` is some spelling of one site of the 10-20, 10-10 or 10-5 system."""
    return bool(_SITE.fullmatch(canonical_name(name)))


def outside_the_cap(names: Sequence[str]) -> list[int]:
    """Return the positions of the names that have no site in them, if most others have one.

    A cap's numbered pins count as its sites. Inputs like BIP1 are outside, unless they are all.
    """
    pins = _pins(names)
    inside = {row for row, name in enumerate(names) if _mentions_a_site(name)}
    inside.update(pins if len(pins) >= 2 * _FEWEST_PINS or _are_numbered(names) else ())
    rows = set(range(len(names)))
    cap = {row for row in rows if not _EXTERNAL_INPUT.fullmatch(canonical_name(names[row]))} or rows
    return sorted(rows - (inside if 2 * len(inside) > len(cap) else cap))


def settled_names(labels: Sequence[str]) -> tuple[tuple[str, ...], str | None]:
    """Return the EEG channels' names as the whole of their `labels` tells them, and a note."""
    for settle in (_graz_2a, _without_common_reference, _pins_told_from_sites, _told_apart):
        if settled := settle(labels):
            return tuple(settled[0]), settled[1]
    return tuple(labels), None


def as_pins(labels: Sequence[str]) -> tuple[str, ...]:
    """Return some of a cap's `labels` as pins, if one of them can be nothing else."""
    if not any(_ONLY_A_PIN.fullmatch(bare_name(label)) for label in labels):
        return tuple(labels)
    return _marked(labels, _pins(labels))


def unknown_sites_note(names: Sequence[str]) -> str | None:
    """Say that a cap's pins are no sites, if `names` has such pins and no site."""
    if any(map(is_site, names)) or not any(_is_marked_pin(name) for name in names):
        return None
    return (
        f"The labels number the cap's pins, so their sites are unknown, and one like C3 is called "
        f"{PIN}C3. Name the sites with --channel-names; for a BioSemi cap, give its size, as in "
        "--channel-names biosemi128."
    )


Settled = tuple[Sequence[str], str | None] | None


def _graz_2a(labels: Sequence[str]) -> Settled:
    """The competition's files name five sites and call the rest `EEG`, which MNE then numbers."""
    if len(labels) != len(GRAZ_2A):
        return None
    for label, site in zip(labels, GRAZ_2A, strict=True):
        if not re.fullmatch(site if site in _GRAZ_2A_NAMED else r"EEG|\d+", bare_name(label)):
            return None
    return GRAZ_2A, "The channels are named as in the description of BCI Competition IV 2a."


def _without_common_reference(labels: Sequence[str]) -> Settled:
    """`C3-Pz` beside `C4-Pz` is C3; beside `C4-P4` it is one pair of a bipolar montage."""
    pairs = [_PAIR.fullmatch(_PREFIX.sub("", label.strip())) for label in labels]
    references = Counter(pair[2].casefold() for pair in pairs if pair and is_site(pair[1]))
    for reference, count in references.most_common(1):
        if count < max(2, _SHARING_A_REFERENCE * references.total()):
            return None
        own = {row: p for row, p in enumerate(pairs) if p and p[2].casefold() == reference}
        names = [own[row][1] if row in own else label for row, label in enumerate(labels)]
        # A usual reference's name is already no part of a channel's.
        is_usual = _REFERENCE.fullmatch(f"-{reference}")
        if not is_usual and len(set(map(canonical_name, names))) == len(set(labels)):
            return (
                names,
                f"The channels share the reference {own[min(own)][2]}, and go by their sites.",
            )
    return None


def _pins_told_from_sites(labels: Sequence[str]) -> Settled:
    """No label tells which cap was plugged in, so none is mapped unasked."""
    if not _are_numbered(labels):
        return None
    pins = _pins(labels)
    bank = {row: bare_name(labels[row])[0].casefold() for row in pins}
    counted = {bank[row] for row in pins if not is_site(labels[row])}
    if len(counted) == 1:  # Among EGI's E1 to E128, a C3 is one that someone has named.
        pins = {row for row in pins if bank[row] in counted}
    names = _marked(labels, pins)
    return None if names == tuple(labels) else (names, unknown_sites_note(names))


def _marked(labels: Sequence[str], pins: set[int]) -> tuple[str, ...]:
    return tuple(
        PIN + bare_name(label) if row in pins and is_site(label) else label
        for row, label in enumerate(labels)
    )


def _told_apart(labels: Sequence[str]) -> Settled:
    """Number a label that several channels share, unless it is a site's: that one is in doubt."""
    shared = {name for name, n in Counter(labels).items() if n > 1 and not _mentions_a_site(name)}
    names = [f"{name}#{row}" if name in shared else name for row, name in enumerate(labels, 1)]
    return (names, "Channels that share a label are told apart by number.") if shared else None


def _are_numbered(labels: Sequence[str]) -> bool:
    """Whether the labels count through banks of pins, as A1 to D32 do."""
    pins = _pins(labels)
    n_no_site = sum(bool(_ONLY_A_PIN.fullmatch(bare_name(labels[row]))) for row in pins)
    n_sites = sum(is_site(label) for row, label in enumerate(labels) if row not in pins)
    return _FEWEST_PINS <= len(pins) <= 4 * n_no_site and len(pins) > 10 * n_sites


def _pins(labels: Sequence[str]) -> set[int]:
    return {row for row, label in enumerate(labels) if _NUMBERED_PIN.fullmatch(bare_name(label))}


def _is_marked_pin(name: str) -> bool:
    return name.startswith(PIN) and bool(_NUMBERED_PIN.fullmatch(name))


def _mentions_a_site(name: str) -> bool:
    return any(map(is_site, re.split(r"[\W_]+", bare_name(name))))
