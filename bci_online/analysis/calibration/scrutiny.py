"""What must be said of a cross-validated accuracy before it is believed."""

import math
from collections.abc import Sequence

import numpy as np

from bci_online.analysis.calibration.confounds import held_out_accuracy
from bci_online.analysis.calibration.training_trials import Examples
from bci_online.analysis.evaluation.metrics import chance_limit_for
from bci_online.core.signal.electrode_positions import has_known_place
from bci_online.core.wire.messages import Fault
from bci_online.dsp.spectra import band_rms
from bci_online.engine.cue_patterns import blocked_order
from bci_online.engine.parts.false_control import NOT_BRAIN

LONE_CHANNEL, NEAR_CHANCE = "lone-channel", "near-chance"
WIDER_THAN_BINOMIAL = math.sqrt(1 + 2 / math.pi)
"""The spread of a cross-validated accuracy on noise, for a nearest-mean classifier with many
features. Two trials that happen to be alike each help to decide the other, so luck counts twice."""
BANDS = [(4.0, 8.0), (8.0, 14.0), (14.0, 26.0), (26.0, 40.0)]
AS_GOOD_WITHIN = 0.1
SHARE_LEFT_TO_THE_OTHERS = 0.4
"""Of the lead over chance. A brain's source shows on several electrodes, so they keep more."""


def warnings_about(examples: Examples, accuracy: float, n_choices: int = 1) -> list[Fault]:
    """Return all that is odd about these trials and the best accuracy on them, worst first."""
    confounded = None
    if examples.suspects.confounds(accuracy):
        confounded = Fault(code=NOT_BRAIN, message=examples.suspects.sentence())
    own = (blocked_order(examples.order), confounded, _lone_channel(examples, accuracy))
    lesser = (near_chance(examples.order, accuracy, n_choices), _left_out(examples))
    return [*filter(None, own), *examples.faults, *filter(None, lesser)]


def near_chance(order: Sequence[int], accuracy: float, n_choices: int = 1) -> Fault | None:
    chance, limit = np.bincount(order).max() / len(order), chance_limit_for(order, n_choices)
    if not limit < accuracy <= chance + WIDER_THAN_BINOMIAL * (limit - chance):
        return None
    return Fault(
        code=NEAR_CHANCE,
        message=f"{accuracy:.1%} is so near the chance limit of {limit:.1%} that it may be luck, "
        "since cross-validation varies more than guessing does. More trials, or a run, will tell.",
    )


def _left_out(examples: Examples) -> Fault | None:
    if not examples.left_out:
        return None
    listed = "; ".join(f"{why}: {count}" for why, count in examples.left_out.items())
    total = examples.n_left_out + len(examples.labels)
    return Fault(
        code="left-out", message=f"Trials left out, {examples.n_left_out} of {total}: {listed}."
    )


def _lone_channel(examples: Examples, accuracy: float) -> Fault | None:
    channels, labels, order = examples.task.channels, examples.labels, examples.labels.tolist()
    unplaced = [row for row, name in enumerate(channels) if not has_known_place(name)]
    if not unplaced or len(channels) < 2 or accuracy <= chance_limit_for(order):
        return None
    rms = np.array([band_rms(epoch, examples.task.sfreq, BANDS) for epoch in examples.epochs])
    levels = np.log(rms + 1e-12)
    singly = [held_out_accuracy(levels[:, :, row], labels) for row in range(len(channels))]
    row = max(unplaced, key=singly.__getitem__)
    chance, lucky = np.bincount(labels).max() / len(labels), chance_limit_for(order, len(channels))
    little = max(chance + SHARE_LEFT_TO_THE_OTHERS * (accuracy - chance), lucky)
    without = held_out_accuracy(np.delete(levels, row, axis=2).reshape(len(labels), -1), labels)
    best_other = max(without, *np.delete(singly, row))
    if singly[row] < accuracy - AS_GOOD_WITHIN or not best_other <= little < singly[row]:
        return None
    return Fault(
        code=LONE_CHANNEL,
        message=f"The classes differ on {channels[row]} alone, whose place is unknown: it gives "
        f"{singly[row]:.0%}, and all other channels together {without:.0%}. It may be a spare "
        "input that picks up movement or the trigger; leave it out with --channels, or name its "
        "site with --channel-names.",
    )
