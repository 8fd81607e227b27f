"""Conditions a calibration's trials once all are at hand, and so can be judged by each other."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from bci_online.core.arrays import IntArray
from bci_online.core.signal.channels import find_channel
from bci_online.decoders.riemann.physiology import nearest_first
from bci_online.engine.conditioning import repair
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.epoch_checks import unusual
from bci_online.engine.conditioning.findings import Findings, examine
from bci_online.engine.conditioning.profile import fit_profile
from bci_online.engine.model import Task
from bci_online.engine.partial_window import swings
from bci_online.engine.parts.collect import Example

BAD_SHARE_OF_TRIALS = 0.25
FEWEST_FOR_A_PROFILE = 6
_WITHOUT_SIGNAL = (Cause.FLAT, Cause.NOT_FINITE, Cause.OFF)


def bad_channels(examples: Sequence[Example], task: Task, off: Collection[str]) -> dict[int, Cause]:
    """Return the channels that stay out of the model, each with its commonest fault.

    Of a bridged pair, the one nearer the motor areas stays in.
    """
    bad = {}
    for row in range(len(task.channels)):
        faults = Counter(own.bad[row] for own in examples if row in own.bad)
        if faults.total() > BAD_SHARE_OF_TRIALS * len(examples):
            bad[row] = max(Cause, key=faults.__getitem__)
    rows_off = (find_channel(name, task.channels) for name in off)
    bad |= {row: Cause.OFF for row in rows_off if row is not None}
    order = nearest_first(task.channels)
    for row in [row for row, why in bad.items() if why is Cause.BRIDGED]:
        epoch = next(own.epoch for own in examples if own.bad.get(row) is Cause.BRIDGED)
        partner = examine(epoch, task.sfreq, None, {}).partners.get(row, row)
        if partner not in bad and order.index(row) < order.index(partner):
            bad[partner] = bad.pop(row)
    return bad


def repaired_trials(
    examples: Sequence[Example], rows: IntArray, task: Task, left_out: Counter[str] | None = None
) -> list[Example]:
    """Return one recording's trials at these rows, without those that cannot be repaired.

    Each trial that is dropped adds its reason to `left_out`.
    """
    sfreq, names = task.sfreq, [task.channels[row] for row in rows]
    left_out = Counter() if left_out is None else left_out
    pairs = []
    for own in examples:
        faults = enumerate(own.bad.get(row) for row in rows.tolist())
        known = {index: why for index, why in faults if why in _WITHOUT_SIGNAL}
        if repair.problem_of(found := examine(own.epoch[rows], sfreq, None, known), names):
            left_out["bad channels"] += 1
        else:
            pairs.append((own, found))
    if not pairs:
        return []
    sound = [own.epoch[rows] for own, found in pairs if not found]
    if len(sound) < max(FEWEST_FOR_A_PROFILE, len(pairs) / 2):
        sound = [repair.interpolated(own.epoch[rows], sfreq, None, found) for own, found in pairs]
    profile = fit_profile(sound, sfreq)
    results, sizes, findings = [], [], []
    for own, alone in pairs:
        found = examine(own.epoch[rows], sfreq, profile, alone.bad)
        if repair.problem_of(found, names):
            left_out["bad channels"] += 1
            continue
        epoch = repair.interpolated(own.epoch[rows], sfreq, profile, found)
        sizes.append(swings(epoch))
        findings.append(found)
        epoch = repair.without_bursts(epoch, sfreq, profile, found.bursts)
        rest = None if own.rest is None or found.bad or found.reference else own.rest[rows]
        results.append(replace(own, epoch=epoch, rest=rest))
    if not results:
        return []
    usual = np.median(sizes, axis=0)
    is_large = [bool(unusual(own, usual).any()) for own in sizes]
    reasons = [
        _why_spoilt(f, len(rows), large) for f, large in zip(findings, is_large, strict=True)
    ]
    spoilt = np.array([why is not None for why in reasons])
    labels = np.array([own.trial.label for own in results])
    kept = []
    for own, why in zip(results, reasons, strict=True):
        # What most of a class has is no accident; the check for confounds speaks of that.
        if why is None or spoilt[labels == own.trial.label].mean() >= 0.5:
            kept.append(own)
        else:
            left_out[why] += 1
    return kept


def _why_spoilt(found: Findings, n_channels: int, is_large: bool) -> str | None:
    if found.no_brain:
        return "no EEG"
    if is_large:
        return "a large artifact"
    if found.is_misplaced:
        return "swapped channels"
    if found.leaves_too_few(n_channels):
        return "bad channels" if found.bad else "a loose reference"
    return "muscle activity or noise" if found.is_drowned else None
