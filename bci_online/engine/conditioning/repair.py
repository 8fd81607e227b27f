"""Repairs what was found in a window, and says whether the result can carry a decision."""

from collections.abc import Sequence

import numpy as np

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.engine.conditioning import bands, bursts
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.findings import Findings
from bci_online.engine.conditioning.interpolation import interpolate, with_usual_reference
from bci_online.engine.conditioning.profile import (
    Comparison,
    Profile,
    neighbour_profile,
)
from bci_online.engine.window_placement import Problem

WORST_SHARE = 0.25
"""With so many of the channels interpolated, a decision counts as little as an untrusted one."""
UNTRUSTED_CONFIDENCE = 0.3
"""The share of its confidence that a decision keeps when its signal is untrusted."""
LASTING_BLINKS = 0.5
"""How much counts as repaired when they fill a window, since some remain in the lowest bands."""
_PROBLEM_CODES = {Cause.NOT_FINITE: "not-finite", Cause.FLAT: "flat"}


def interpolated(
    epoch: FloatArray, sfreq: float, profile: Profile | None, found: Findings
) -> FloatArray:
    if found.reference and profile:
        good, epoch = found.good(len(epoch)), epoch.copy()
        epoch[good] = with_usual_reference(epoch[good], sfreq, profile.among(good))
    if not found.bad:
        return epoch
    if profile is None:
        parts = bands.split(epoch[found.good(len(epoch))], sfreq)
        profile = neighbour_profile(parts, n_channels=len(epoch))
    bad, result = np.array(sorted(found.bad)), epoch.copy()
    result[bad] = interpolate(epoch, sfreq, profile, bad)
    return result


def without_bursts(
    epoch: FloatArray, sfreq: float, profile: Profile, hit: BoolArray | None
) -> FloatArray:
    if hit is not None and hit[bands.SLOW].all():
        window = Comparison(bands.split(epoch, sfreq), profile)
        epoch = bursts.without_lasting_blinks(epoch, sfreq, window)
    return epoch if hit is None or not bursts.can_patch(hit) else bursts.patched(epoch, sfreq, hit)


def problem_of(found: Findings, channels: Sequence[str]) -> Problem | None:
    """Return why the window is invalid, if over half of its channels are bad."""
    if 2 * len(found.bad) <= len(channels):
        return None
    causes = set(found.bad.values())
    code = _PROBLEM_CODES.get(causes.pop(), "bad-signal") if len(causes) == 1 else "bad-signal"
    if code == "flat" and len(found.bad) == len(channels):
        return Problem(code, "every channel is flat")
    return Problem(code, describe(found, channels))


def why_untrusted(found: Findings, channels: Sequence[str]) -> str | None:
    """Return why the repaired window is not to be trusted, if it is not."""
    if found.no_brain:
        return str(found.no_brain)
    if found.other_montage:
        return "the channels do not lie as in the calibration; check the cap and their order"
    if found.swapped:
        first, second = (channels[row] for row in found.swapped)
        return f"channels {first} and {second} seem to be swapped"
    if found.leaves_too_few(len(channels)):
        if not found.bad:
            return f"{found.reference}, and so few channels cannot make up for it"
        return f"{describe(found, channels)}, and too few good ones are left"
    return "muscle activity or noise fills the window" if found.is_drowned else None


def trust_in(found: Findings, n_channels: int) -> float:
    """Return the share of its confidence that a decision keeps: less, the more was repaired."""
    repaired = (len(found.bad) + bool(found.reference)) / (WORST_SHARE * n_channels)
    if found.bursts is not None:
        repaired += float(found.bursts[bands.MU :].any(axis=0).mean())
        repaired += LASTING_BLINKS * bool(found.bursts[bands.SLOW].all())
    return 1 - (1 - UNTRUSTED_CONFIDENCE) * min(repaired, 1.0)


def describe(found: Findings, channels: Sequence[str], rows: Sequence[int] | None = None) -> str:
    """Say what is wrong with these of the bad channels, by default all."""
    groups: dict[str, list[str]] = {}
    for row in sorted(found.bad if rows is None else rows):
        words = str(found.bad[row])
        if row in found.partners:
            words = f"is bridged to {channels[found.partners[row]]}"
        groups.setdefault(words, []).append(channels[row])
    return "; ".join(found.phrase(names, words) for words, names in groups.items())
