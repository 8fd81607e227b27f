"""The one rule for which channels are EEG, in files and streams alike.

Names and declared types go first (`channel_kind`). Then units. A channel that is not named after
an electrode stays out if most others are, and is else judged by its values.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from bci_online.core.arrays import BoolArray, FloatArray
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import ChannelKind, channel_kind, find_channel, shortlist
from bci_online.core.signal.recording import SignalInfo
from bci_online.core.signal.site_names import (
    canonical_name,
    is_site,
    outside_the_cap,
    settled_names,
)

FEWEST_SAMPLES = 32
_NUMBERED = re.compile(r"([a-z]|ch|chan|channel|eeg|exg|exg channel)?[\s._:#-]*\d+")
_LIVELY_RUN = 8
_COUNTING_SHARE = 0.7
_QUIET_RATIO = 10.0
_ALIKE_RATIO = 5.0
_MOST_NAMED = 64


class Classified(NamedTuple):
    info: SignalInfo
    trigger_row: int | None
    naming_note: str | None
    """Why the channels' names are not their labels."""


def with_kind(info: SignalInfo, rows: Sequence[int], kind: ChannelKind) -> SignalInfo:
    kinds = tuple(kind if row in rows else old for row, old in enumerate(info.kinds))
    return replace(info, kinds=kinds)


def classify(
    info: SignalInfo,
    microvolts: Sequence[float | None] | None,
    names: Sequence[str] | None,
    trigger: str | None,
    values: Callable[[], FloatArray | None],
    *,
    is_settled: bool = False,
) -> Classified:
    """Apply the rule, `--channel-names` and `--trigger-channel`.

    `values` gives the first samples, and is called only if they could change the result. Names
    from the user are never overruled, nor is one of our own streams or sessions: that `is_settled`.
    """
    row = row_called(trigger, info.channels) if trigger else None
    if row is not None:
        info = with_kind(info, [row], "trigger")
    names_fit = bool(names) and len(names or ()) in (len(info.channels), len(info.eeg_channels))
    if names and names_fit:
        info = info.renamed(names)
    if microvolts is not None:
        info = _judged_by_units(info, microvolts)
    note = None
    if not names_fit and not is_settled:
        info, note = _judged_by_names(info)
        if doubtful_rows(info) and (data := values()) is not None:
            info = judged_by_values(info, data, microvolts)
    if names is not None and not names_fit:
        info, note = info.renamed(names), None
    if trigger and row is None:
        if (row := row_called(trigger, info.channels)) is None:
            raise OptionError(
                f"--trigger-channel is {trigger}, but '{info.name}' has "
                f"{shortlist(info.channels)}; give one of those, its number, or 'last'."
            )
        info = with_kind(info, [row], "trigger")
    return Classified(info, row, note)


def takes_scale(name: str, kind: ChannelKind) -> bool:
    """Whether `--scale` is for this channel; one that was left out can be asked for as EEG."""
    return kind in ("eeg", "eog") or (kind == "other" and channel_kind(name) == "eeg")


def _judged_by_names(info: SignalInfo) -> tuple[SignalInfo, str | None]:
    rows = _eeg_rows(info)
    names, note = settled_names(info.eeg_channels)
    renamed = dict(zip(rows, names, strict=True))
    channels = tuple(renamed.get(row, label) for row, label in enumerate(info.channels))
    spare = [rows[place] for place in outside_the_cap(names)]
    return with_kind(replace(info, channels=channels), spare, "other"), note


def _judged_by_units(info: SignalInfo, microvolts: Sequence[float | None]) -> SignalInfo:
    """Where most EEG channels have a voltage unit, one that has none is some other sensor."""
    eeg = _eeg_rows(info)
    unitless = [row for row in eeg if microvolts[row] is None]
    return with_kind(info, unitless, "other") if 2 * len(unitless) < len(eeg) else info


def doubtful_rows(info: SignalInfo) -> list[int]:
    """The channels that pass for EEG, but whose names are no electrode's."""
    return [r for r in _eeg_rows(info) if not is_site(info.channels[r])]


def judged_by_values(
    info: SignalInfo, data: FloatArray, microvolts: Sequence[float | None] | None = None
) -> SignalInfo:
    """Find counters, clocks, flags and motion sensors in a second or more of stored values.

    A flat or noisy channel among the EEG stays EEG: it is a bad electrode, and is named as one.
    A channel with a voltage unit and a name of its own is overruled only by whole numbers.
    """
    doubtful, rows = doubtful_rows(info), np.array(_eeg_rows(info))
    if not doubtful:
        return info
    values = data[rows]
    finite = np.isfinite(values)
    values = np.where(finite, values, 0.0)[:, finite[finite.any(axis=1)].all(axis=0)]
    if values.shape[1] < FEWEST_SAMPLES:
        return info
    with np.errstate(all="ignore"):
        foreign = _foreign(values, info.sfreq)
    is_whole = np.abs(values - np.rint(values)).max(axis=1) < 1e-3
    is_vouched_for = [
        bool(microvolts and microvolts[row])
        and not _NUMBERED.fullmatch(canonical_name(info.channels[row]))
        for row in rows
    ]
    foreign &= is_whole | ~np.array(is_vouched_for)
    return with_kind(info, [row for row in rows[foreign].tolist() if row in doubtful], "other")


def not_eeg_note(info: SignalInfo) -> str | None:
    pairs = zip(info.channels, info.kinds, strict=True)
    others = [name for name, kind in pairs if kind == "other"]
    may_be_eeg = any(channel_kind(name) == "eeg" for name in others)
    way_out = " If one is EEG, list it in --channels." * may_be_eeg
    return f"Not taken for EEG: {shortlist(others, _MOST_NAMED)}.{way_out}" if others else None


def _eeg_rows(info: SignalInfo) -> list[int]:
    return [row for row, kind in enumerate(info.kinds) if kind == "eeg"]


def row_called(wanted: str, channels: Sequence[str]) -> int | None:
    if (row := find_channel(wanted, channels)) is not None:
        return row
    if wanted.casefold() == "last":
        return len(channels) - 1
    return int(wanted) - 1 if wanted.isdecimal() and 1 <= int(wanted) <= len(channels) else None


def _foreign(values: FloatArray, sfreq: float) -> BoolArray:
    steps = np.diff(values)
    flat = ~steps.any(axis=1)
    counts = np.array([_counts(*pair, sfreq) for pair in zip(values, steps, strict=True)])
    lively = np.array([_longest_run(own != 0) >= _LIVELY_RUN for own in steps]) & ~counts
    if not lively.any():
        return np.zeros(len(values), dtype=bool)
    roughness, size = steps.std(axis=1), np.abs(values).mean(axis=1)
    usual_roughness, usual_size = (
        np.quantile(measure[lively], 0.6, method="higher") for measure in (roughness, size)
    )
    # In microvolts or counts EEG moves by more than 1 a sample; g and degrees a second do not.
    quiet = (roughness < min(1, usual_roughness / _QUIET_RATIO)) & (usual_roughness >= 1)
    quiet &= size < usual_size / _QUIET_RATIO
    # An electrode that only now and then leaves the rail also moves in steps.
    stepping = ~lively & (size <= max(size[lively].max(), 2**16))
    at_zero = np.mean(values == 0, axis=1)
    intermittent = at_zero > 0.25 + 4 * np.median(at_zero[lively])
    # A dead electrode rests at 0 or at a rail; a flag, rating or percentage at 1 to 100.
    rating = flat & np.isin(values[:, 0], np.arange(1, 101))
    foreign = counts | rating | (~flat & (quiet | stepping | intermittent))
    return foreign | _apart_from_the_eeg(foreign, lively, np.array([roughness, size]))


def _apart_from_the_eeg(foreign: BoolArray, lively: BoolArray, measures: FloatArray) -> BoolArray:
    """Devices send their EEG as one block, so what lies beyond a sensor must resemble it."""
    blocks, good = np.cumsum(foreign), lively & ~foreign
    main = np.bincount(blocks, good).argmax()
    apart = blocks != main
    usual = np.median(measures[:, good & ~apart], axis=1)
    for block in set(blocks[good & apart].tolist()):
        ratios = np.median(measures[:, good & (blocks == block)], axis=1) / usual
        if np.all(ratios > 1 / np.array([_ALIKE_RATIO, _ALIKE_RATIO**2])):
            apart[blocks == block] = False
    return apart


def _counts(values: FloatArray, steps: FloatArray, sfreq: float) -> bool:
    """Whether this is a counter, which may wrap, or a clock in seconds or milliseconds."""
    if any(values.min() / tick > 1.2e9 and values.max() / tick < 2.1e9 for tick in (1, 1e3)):
        return True
    usual = np.median(steps)
    if usual != 0 and np.mean(np.abs(steps / usual - 1) < 0.03) >= _COUNTING_SHARE:
        return True
    pace = steps.mean() * sfreq
    return bool(steps.min() >= 0 and any(abs(pace / tick - 1) < 0.2 for tick in (1, 1e3)))


def _longest_run(flags: BoolArray) -> int:
    edges = np.flatnonzero(np.concatenate(([True], ~flags, [True])))
    return int(np.diff(edges).max()) - 1
