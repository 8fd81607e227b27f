"""Notices an events table that lists every stage of a trial under the trial's class."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from bci_online.core.signal.marker_classes import class_option, direction_of, quoted

_NEVER_STAGES = ("onset", "duration", "sample")
_MOST_STAGES = 8
_MOST_COLUMNS = 20
_MOSTLY = 0.8


def stage_column(cues: Sequence[dict[str, str]], kind: str, names: Sequence[str]) -> str | None:
    """Return the column whose values go round once a trial, while the column `kind` stays."""
    others = sorted((n for n in names if n not in (kind, *_NEVER_STAGES)), key="value".__ne__)
    return next((name for name in others[:_MOST_COLUMNS] if _goes_round(cues, kind, name)), None)


def stages_note(table: str, column: str, events: Sequence[tuple[float, str]]) -> str:
    """Name the doubt. As the way out, show for each class the stage that lasts longest."""
    lengths = defaultdict(list)
    for (start, text), (end, _) in pairwise(sorted(events)):
        if direction_of(text.partition("/")[0]):
            lengths[text].append(end - start)
    by_length = sorted(lengths, key=lambda text: median(lengths[text]))
    longest = dict(sorted({text.partition("/")[0]: text for text in by_length}.items()))
    options = " ".join(class_option(_class_name(kind), text) for kind, text in longest.items())
    return (
        f"{table} lists several stages of each trial under its class, told apart by '{column}': "
        f"{quoted(sorted(lengths), 12)}. Name the stage at which the imagery begins, as in "
        f"{options}."
    )


def _class_name(kind: str) -> str:
    way = direction_of(kind)
    return way if way in ("left", "right") else kind


def _goes_round(cues: Sequence[dict[str, str]], kind: str, column: str) -> bool:
    by_kind = defaultdict(list)
    for row in cues:
        by_kind[row[kind]].append(row.get(column, ""))
    n_repeating = n_compared = n_later_stages = 0
    for values in by_kind.values():
        if not 2 <= (n_stages := len(set(values))) <= min(_MOST_STAGES, len(values) / 2):
            return False
        n_repeating += sum(a == b for a, b in zip(values, values[n_stages:], strict=False))
        n_compared += len(values) - n_stages
        n_later_stages += len(values) - len(values) // n_stages
    n_following = sum(
        first[kind] == second[kind] and first.get(column) != second.get(column)
        for first, second in pairwise(cues)
    )
    return n_repeating >= _MOSTLY * n_compared > 0 and n_following >= _MOSTLY * n_later_stages
