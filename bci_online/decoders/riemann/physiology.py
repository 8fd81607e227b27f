"""What imagery does to the rhythms at each electrode, by the textbook and before any trial.

Imagining a movement weakens the mu and beta rhythms over that limb's part of the motor cortex.
"""

import re
from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import FloatArray
from bci_online.core.signal.electrode_positions import position_of
from bci_online.core.signal.marker_classes import Classes, canonical_marker
from bci_online.core.wire.messages import Band
from bci_online.dsp.spd import to_vectors, triangle

AREAS = ("C3", "Cz", "C4")
# How far each kind of imagery weakens the rhythms at `AREAS`; feet and tongue idle the hand areas.
WEAKENING = {
    "left hand": (0.25, 0.0, 1.0),
    "right hand": (1.0, 0.0, 0.25),
    "both hands": (1.0, 0.0, 1.0),
    "feet": (-0.1, 0.5, -0.1),
    "tongue": (-0.1, 0.0, -0.1),
    "rest": (0.0, 0.0, 0.0),
}
REACTIVE_BANDS: dict[Band, float] = {(10.0, 14.0): 1.0, (16.0, 30.0): 0.6}
"""The upper mu rhythm and the beta rhythm, and how much each counts."""
LATE_SHARE = 0.3
"""The weakening at the window's end, against that at its start."""
SURROUND = 0.9
"""An area is compared with the whole montage, whose power follows alertness."""
AREA_RADIUS = 0.3
"""On the head map, where C3 lies 0.5 from Cz."""
NEAR = 0.3
USUAL_DISTANCE = 0.7
USUAL_SPREAD = 0.17
"""Of a contrast of log powers, from trial to trial."""

# In order, so that `left_foot` is a foot.
_WORDS = {
    "feet": ("foot", "feet", "leg", "legs"),
    "tongue": ("tongue",),
    "left hand": ("left",),
    "right hand": ("right",),
    "both hands": ("hands", "fists"),
    "rest": ("rest", "idle", "relax", "neutral", "baseline", "nothing", "none"),
}
_CODES = {"769": "left hand", "770": "right hand", "771": "feet", "772": "tongue"}


def imagery_of(classes: Classes) -> list[str | None]:
    """Return what each class asks for, by its name or else its markers; None if they do not say."""
    return [
        next(filter(None, map(_imagery, (name, *markers))), None)
        for name, markers in classes.items()
    ]


def nearness(channels: Sequence[str]) -> FloatArray:
    """Return (areas, channels): 1 over an area, and 0 far away or for a name without a place."""
    places = np.array([position_of(name) or (np.inf, np.inf) for name in channels])
    centres = np.array([position_of(name) for name in AREAS])
    return np.exp(-0.5 * ((centres[:, None] - places) ** 2).sum(axis=2) / AREA_RADIUS**2)


def nearest_first(channels: Sequence[str]) -> list[int]:
    """Order the channels by their distance from the motor areas; those without a place are last."""
    return np.argsort(-nearness(channels).max(axis=0), kind="stable").tolist()


def closeness(channels: Sequence[str]) -> FloatArray:
    """Return, for each entry of a tangent vector, how likely its two channels share a source."""
    places = np.array([position_of(name) or (np.nan, np.nan) for name in channels])
    rows, columns, _ = triangle(len(channels))
    squares = ((places[rows] - places[columns]) ** 2).sum(axis=1)
    unplaced = np.where(rows == columns, 0, USUAL_DISTANCE**2)
    return np.exp(-np.where(np.isnan(squares), unplaced, squares))


def expected_weights(
    imagery: Sequence[str | None], channels: Sequence[str], bands: Sequence[Band], n_slices: int
) -> FloatArray:
    """Return a classifier's (classes, bands, slices, entries); all 0 where nothing is known.

    Its scores spread by about 1.
    """
    near = nearness(channels)
    areas = near / np.maximum(near.sum(axis=1, keepdims=True), NEAR) - SURROUND / len(channels)
    areas *= (near.max(axis=1) > NEAR)[:, None]
    maps = np.zeros((len(imagery), len(channels)))
    if known := [index for index, kind in enumerate(imagery) if kind]:
        maps[known] = -np.array([WEAKENING[str(imagery[index])] for index in known]) @ areas
        maps[known] -= maps[known].mean(axis=0)
    entries = to_vectors(maps.round(12)[:, :, None] * np.eye(len(channels)))
    entries /= USUAL_SPREAD * np.linalg.norm(entries) or 1
    low, high = np.array(bands).T
    shares = sum(
        share * np.maximum(np.minimum(high, top) - np.maximum(low, bottom), 0) / (high - low)
        for (bottom, top), share in REACTIVE_BANDS.items()
    )
    course = np.outer(shares, LATE_SHARE ** np.linspace(0, 1, n_slices))
    return entries[:, None, None] * (course / course.sum())[..., None]


def _imagery(text: str) -> str | None:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    words = set(re.findall(r"[a-z]+", spaced.casefold()))
    named = (kind for kind, own in _WORDS.items() if words.intersection(own))
    return next(named, None) or _CODES.get(canonical_marker(text))
