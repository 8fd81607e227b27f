"""Marker spellings, and which class each one cues."""

import fnmatch
import math
import re
from collections.abc import Iterable, Mapping, Sequence

from bci_online.core.errors import OptionError

TRIAL_START = "768"
FEEDBACK = "781"
HIDDEN_CUE = "783"
BEEP = "785"
CROSS = "786"
TRIAL_END = "800"
REJECTED = "1023"
NEW_RUN = "32766"
REST = "rest"
GAP = "BAD_gap"
"""In an export, where samples are missing and the rest lie end to end."""

Classes = dict[str, tuple[str, ...]]
"""Class names in order, each with the markers that cue it."""

PATTERN = "glob:"
"""Starts a marker of `Classes` whose `*` and `?` are wildcards; in any other they are text."""

_CODES = {
    **dict.fromkeys(("left", "left_hand", "lefthand", "hand_left"), "769"),
    **dict.fromkeys(("right", "right_hand", "righthand", "hand_right"), "770"),
    **dict.fromkeys(("foot", "feet", "both_feet"), "771"),
    "tongue": "772",
    "down": "774",
    "up": "780",
    "start_of_trial": TRIAL_START,
    "feedback_continuous": FEEDBACK,
    "beep": BEEP,
    "cross_on_screen": CROSS,
    "end_of_trial": TRIAL_END,
}
_DIRECTIONS = {
    "769": "left",
    "770": "right",
    "771": "down",
    "772": "up",
    "774": "down",
    "780": "up",
}
_REST_NAMES = {REST, "resting", "idle", "relax", "neutral", "nothing"}
_TOWARDS_POSITIVE = {"left": -2, "down": -1, "none": 0, "up": 1, "right": 2}
_TIMING_CODES = {
    *(TRIAL_START, FEEDBACK, BEEP, CROSS, TRIAL_END, REJECTED, NEW_RUN),
    *("276", "277", "1072", "1077", "1078", "1079", "1081"),  # Graz's rest and eye movements
    *("897", "898", "1010"),  # A right answer, a wrong one, and the session's end
}
# OpenViBE's numbers for the parts of a session, and GDF's for the end of an event.
_SESSION_CODES = (range(0x8001, 0x8100), range(0x8200, 0x8400))
_GDF_CUE = re.compile(r"left|right|foot|tongue|up$|down|class|cue|.*hand")
_HOUSEKEEPING = re.compile(
    r"(\w+/)?(bad_|edge_|(in)?correct$|boundary|new_segment|impedance|amplifier_|sync_?(on|off)"
    r"|(start|end)_of_|(experiment|session|recording|run|block|trial)_?(start|stop|begin|end)"
    r"|score_|phase_|channel_(bad|repaired|off|on)_)|/muse/"
)
_BRAINVISION = re.compile(r"^(?:stimulus/)?s_*(\d+)$")


def marker_text(value: str | bytes | float) -> str:
    """Return a marker as text, with a whole number written plainly (`1.000` is `1`)."""
    text = value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)
    text = text.strip().strip("\x00")
    try:
        number = float(text)
    except ValueError:
        return text
    whole = math.isfinite(number) and number.is_integer() and abs(number) < 2**53
    return str(int(number)) if whole and "_" not in text else text


def canonical_marker(text: str) -> str:
    """Return the one spelling that `769`, `769.0`, `OVTK_GDF_Left` and `LEFT` share."""
    key = re.sub(r"(?<=\S)[\s-]+", "_", marker_text(text).casefold()).removeprefix("ovtk_gdf_")
    if numbered := _BRAINVISION.match(key):
        return str(int(numbered[1]))
    return _CODES.get(key, key)


def classes_named(names: Iterable[str]) -> Classes:
    """Give each class the marker that its name usually has."""
    return checked_classes({name: (canonical_marker(name),) for name in names})


def parse_classes(text: str) -> Classes:
    """Read `left=769,right=770`. A bare name is its own marker; `|` joins several."""
    return checked_classes(_listed_classes(text))


def _listed_classes(text: str) -> Classes:
    classes: Classes = {}
    for part in text.split(","):
        name, equals, markers = (piece.strip() for piece in part.partition("="))
        spellings = markers.split("|") if equals else [canonical_marker(name)]
        classes[name] = classes.get(name, ()) + tuple(map(marker_text, spellings))
    return classes


def as_pattern(marker: str) -> str:
    """Return a marker for `Classes` in which `*` and `?` are wildcards."""
    text = marker_text(marker)
    return PATTERN + text if "*" in text or "?" in text else text


def plain(marker: str) -> str:
    """Return a marker of `Classes` as the user wrote it. Sent as a marker, it cues its class."""
    return marker.removeprefix(PATTERN) if "*" in marker or "?" in marker else marker


def parse_class_options(listed: str | None, pairs: Iterable[str] = ()) -> Classes | None:
    """Join `--classes` and each `--class NAME=PATTERN`, unchecked; None if there is neither."""
    classes = _listed_classes(listed) if listed else {}
    for pair in pairs:
        name, equals, marker = (piece.strip() for piece in pair.partition("="))
        if not name or (equals and not marker):
            raise OptionError(f"--class is '{pair}'; write a name and its marker, as in left=769.")
        spelling = as_pattern(marker) if equals else canonical_marker(name)
        classes[name] = (*classes.get(name, ()), spelling)
    return classes or None


def checked_classes(classes: Mapping[str, Sequence[str]]) -> Classes:
    """Refuse classes that could not be told apart by their markers."""
    if len(classes) < 2 or not all(
        name and marks and all(marks) for name, marks in classes.items()
    ):
        raise OptionError(
            f"two or more classes are needed, each with a name and a marker, but got "
            f"'{', '.join(classes)}'; write them as in --classes left=769,right=770, "
            "or give --class once for each."
        )
    owners: dict[str, str] = {}
    for name, markers in classes.items():
        for marker in markers:
            if owners.setdefault(canonical_marker(marker), name) != name:
                raise OptionError(
                    f"marker {plain(marker)} cues both '{owners[canonical_marker(marker)]}' and "
                    f"'{name}'; give each class its own marker."
                )
    return {name: tuple(markers) for name, markers in classes.items()}


def class_of_marker(classes: Classes) -> dict[str, str]:
    """Map each canonical marker to the name of its class."""
    return {canonical_marker(m): name for name, markers in classes.items() for m in markers}


class Matcher:
    """Finds the class that a marker cues. A marker named in full goes before any pattern."""

    def __init__(self, classes: Classes) -> None:
        patterns = [(plain(m), name) for name in classes for m in classes[name] if plain(m) != m]
        self._named = {canonical_marker(p): name for p, name in patterns} | class_of_marker(classes)
        self._patterns = [
            (re.compile(fnmatch.translate(pattern.replace("[", "[[]")), re.IGNORECASE), name)
            for pattern, name in patterns
        ]

    def candidates(self, marker: str) -> list[str]:
        if (name := self._named.get(canonical_marker(marker))) is not None:
            return [name]
        text = marker_text(marker)
        return list(dict.fromkeys(name for pattern, name in self._patterns if pattern.match(text)))

    def class_of(self, marker: str) -> str | None:
        """Return None for a marker that fits no class, or several."""
        names = self.candidates(marker)
        return names[0] if len(names) == 1 else None


def is_timing_code(marker: str) -> bool:
    """Whether programs use this marker for something other than a cue: timing, feedback, faults."""
    key = canonical_marker(marker)
    if key in _TIMING_CODES or _HOUSEKEEPING.match(key):
        return True
    if key.isdecimal() and len(key) == 5:
        return any(int(key) in codes for codes in _SESSION_CODES)
    if marker.strip().casefold().startswith("ovtk_gdf_"):
        return key not in _DIRECTIONS and not _GDF_CUE.match(key)
    return key.startswith("ovtk_stimulationid_") and "label" not in key


def quoted(markers: Sequence[str], most: int = 6) -> str:
    """Join markers for a message, cutting long ones and a long list short."""
    shown = [f"'{marker[:100]}{'...' * (len(marker) > 100)}'" for marker in markers[:most]]
    return ", ".join(shown) + (f" and {len(markers) - most} more" if len(markers) > most else "")


def class_option(name: str, marker: str) -> str:
    """Return the option that makes a marker the cue of a class, as it is typed in any shell.

    cmd.exe has only double quotes. What some shell reads even inside those becomes a wildcard.
    """
    value = f"{name}=" + re.sub(r'["$`%!\\]', "?", marker[:100]) + "*" * (len(marker) > 100)
    return f"--class {value}" if re.fullmatch(r"[\w=/.,:+-]+", value) else f'--class "{value}"'


def direction_of(marker: str) -> str | None:
    return _DIRECTIONS.get(canonical_marker(marker))


def is_rest(name: str) -> bool:
    return canonical_marker(name) in _REST_NAMES


def bar_sign(ways: Mapping[str, str]) -> int:
    """Return -1 if `bar` must be negative for the second class, so as to agree with the screen."""
    first, second = [_TOWARDS_POSITIVE[way] for way in ways.values()][:2]
    return -1 if first > second else 1


def directions(classes: Classes, given: Mapping[str, str] | None = None) -> dict[str, str]:
    """Choose each class's arrow: the given one, the one its name or marker implies, or a free one.

    Rest has none.
    """
    chosen = {name: "none" for name in classes if is_rest(name)}
    chosen |= {name: way for name, way in (given or {}).items() if name in classes}
    for name, markers in classes.items():
        implied = map(direction_of, (name, *markers))
        if way := next((way for way in implied if way and way not in chosen.values()), None):
            chosen.setdefault(name, way)
    free = (way for way in ("left", "right", "up", "down") if way not in chosen.values())
    return {name: chosen.get(name) or next(free, "none") for name in classes}


DEFAULT_CLASSES = classes_named(("left", "right"))
