"""What a careful person would notice in a whole list of cues."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise

from bci_online.core.signal.marker_classes import is_rest, quoted
from bci_online.core.wire.messages import Fault

BLOCKED, MULTIPLIED = "blocked-cues", "multiplied-cues"
BLOCKED_Z = -2.6
"""One random order in 200 has so few runs."""
UNBALANCED_RATIO, UNBALANCED_TRIALS = 1.75, 8
MULTIPLES = range(2, 7)
FEWEST_FOR_A_MULTIPLE = 6


def count_blocks(labels: Sequence[Hashable]) -> int | None:
    """Return the number of runs of one class, if it is too low for a mixed order.

    This is Wald and Wolfowitz's runs test, with its moments for several classes.
    """
    n, counts = len(labels), Counter(labels).values()
    if len(counts) < 2 or min(counts) < 2:
        return None
    n_runs = 1 + sum(one != other for one, other in pairwise(labels))
    squares, cubes = sum(c**2 for c in counts), sum(c**3 for c in counts)
    variance = (squares * (squares + n * (n + 1)) - 2 * n * cubes - n**3) / (n**2 * (n - 1))
    z = (n_runs + 0.5 - (n + 1 - squares / n)) / math.sqrt(variance)
    return n_runs if z < BLOCKED_Z or (n_runs == len(counts) and min(counts) >= 4) else None


def blocked_order(labels: Sequence[Hashable]) -> Fault | None:
    if (n_blocks := count_blocks(labels)) is None:
        return None
    return Fault(
        code=BLOCKED,
        message=f"The {len(labels)} cues came in {n_blocks} blocks of one class each, so any slow "
        "drift of the signal looks like control; the chance limit counts blocks, not trials. "
        "Cue the classes in a mixed order.",
    )


def unbalanced(labels: Sequence[str]) -> Fault | None:
    """Rest is left aside, since many designs have it between all other trials."""
    counts = Counter(label for label in labels if not is_rest(label)).most_common()
    if len(counts) < 2:
        return None
    (most, n_most), (least, n_least) = counts[0], counts[-1]
    if n_most < UNBALANCED_RATIO * n_least or n_most - n_least < UNBALANCED_TRIALS:
        return None
    return Fault(
        code="unbalanced-classes",
        message=f"There are {n_most} cues for {most} but {n_least} for {least}. Unless that was "
        f"planned, the marker of {most} also stands for something else, or {least} has a further "
        "one; see them with inspect, and name each class's own with --class.",
    )


def multiple_of_a_marker(
    labels: Sequence[str | None], others: Mapping[str, Sequence[int]]
) -> Fault | None:
    """`others` has, for each marker that is no cue, how many cues had come each time it did."""
    for marker, places in others.items():
        multiple, remainder = divmod(len(labels), len(places))
        if remainder or multiple not in MULTIPLES or len(places) < FEWEST_FOR_A_MULTIPLE:
            continue
        in_step = all(later - earlier == multiple for earlier, later in pairwise(places))
        groups = (labels[start : start + multiple] for start in range(0, len(labels), multiple))
        if in_step and all(len(set(group)) == 1 for group in groups):
            return Fault(
                code=MULTIPLIED,
                message=f"There are {len(labels)} cues, {multiple} of one class for each of the "
                f"{len(places)} markers {quoted([marker])}, so each trial is probably cued "
                f"{multiple} times; name only its first marker with --class, or merge them with "
                "--cue-gap SECONDS.",
            )
    return None
