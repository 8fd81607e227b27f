"""Conditions a calibration's trials once all are at hand, and so can be judged by each other."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from bci_online.core.arrays import IntArray
from bci_online.core.signal.channels import find_channel
from bci_online.engine.collecting import Example
from bci_online.engine.conditioning import repair
from bci_online.engine.conditioning.bad_channels import Cause
from bci_online.engine.conditioning.epoch_checks import unusual
from bci_online.engine.conditioning.findings import Findings, examine
from bci_online.engine.conditioning.profile import fit_profile
from bci_online.engine.model import Task
from bci_online.engine.partial_window import swings

BAD_SHARE_OF_TRIALS = 0.25
FEWEST_FOR_A_PROFILE = 6


def bad_channels(examples: Sequence[Example], task: Task, off: Collection[str]) -> dict[int, Cause]:
    """Return the channels that stay out of the model, each with its commonest fault."""
    bad = {}
    for row in range(len(task.channels)):
        faults = [why for own in examples if (why := _fault(own, row))]
        if len(faults) > BAD_SHARE_OF_TRIALS * len(examples):
            bad[row] = max(Cause, key=faults.count)
    rows_off = (find_channel(name, task.channels) for name in off)
    return bad | {row: Cause.OFF for row in rows_off if row is not None}


def repaired_trials(examples: Sequence[Example], rows: IntArray, task: Task) -> list[Example]:
    """Return one recording's trials at these rows, without those that cannot be repaired."""
    sfreq, names = task.sfreq, [task.channels[row] for row in rows]
    pairs = [(own, _findings_among(own, rows)) for own in examples]
    pairs = [(own, found) for own, found in pairs if not repair.problem_of(found, names)]
    if not pairs:
        return []
    sound = [own.epoch[rows] for own, found in pairs if not found]
    if len(sound) < FEWEST_FOR_A_PROFILE:
        sound = [
            repair.with_channels_interpolated(own.epoch[rows], sfreq, None, f) for own, f in pairs
        ]
    profile = fit_profile(sound, sfreq)
    results, sizes, untrusted = [], [], []
    for own, known in pairs:
        found = examine(own.epoch[rows], sfreq, profile, known.bad)
        if repair.problem_of(found, names):
            continue
        epoch = repair.with_channels_interpolated(own.epoch[rows], sfreq, profile, found)
        sizes.append(swings(epoch))
        untrusted.append(repair.why_untrusted(found, names) is not None)
        epoch = repair.without_bursts(epoch, own.eog, sfreq, profile, found)
        rest = None if own.rest is None or found.bad else own.rest[rows]
        results.append(replace(own, epoch=epoch, rest=rest))
    if not results:
        return []
    spoilt = unusual(np.array(sizes), np.median(sizes, axis=0)).any(axis=(1, 2))
    spoilt = np.logical_or(spoilt, untrusted)
    labels = np.array([own.trial.label for own in results])
    # What most of a class has is no accident; the check for confounds speaks of that.
    return [
        own
        for own, is_spoilt in zip(results, spoilt, strict=True)
        if not is_spoilt or spoilt[labels == own.trial.label].mean() >= 0.5
    ]


def _findings_among(example: Example, rows: IntArray) -> Findings:
    faults = (_fault(example, row) for row in rows.tolist())
    return Findings({index: why for index, why in enumerate(faults) if why})


def _fault(example: Example, row: int) -> Cause | None:
    """Whether a channel has more muscle than usual is for the profile to say."""
    return None if example.bad.get(row) is Cause.MUSCLE else example.bad.get(row)
