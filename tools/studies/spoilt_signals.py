"""Calibrate on clean recordings, spoil the later ones, and count the confident wrong answers.

"Sure and wrong" is the share of all trials that are wrong with a confidence above 0.8. An invalid
trial counts as a guess. Each way is tried from the start of the test and from its middle, and
some in the calibration alone.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import product
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from joblib import Parallel, delayed

from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Adapt, Compare, Fault, Score
from bci_online.decoders import DECODERS
from bci_online.engine.feedback import ComparedDecoder, Scoring, feedback_engine
from bci_online.engine.model import Model
from bci_online.engine.playback import play
from tools.studies.datasets import parser_with_data
from tools.studies.people import (
    DAYS_CLASSES,
    DAYS_WINDOW,
    Person,
    figures,
    models_of,
    people_of,
    read,
)
from tools.studies.spoiling import IN_THE_CALIBRATION, WAYS, spoilt, spoilt_calibration
from tools.studies.tables import print_header, print_row

MANY_CHANNELS = 8
CLEAN = "clean"
STARTS = ("start", "middle", "calibration")
WARNINGS = ("bad-channel", "flat-channel", "reference", "untrusted", "new-setup")
WORDS = {
    "loose reference": ["reference"],
    "average reference": ["reference"],
    "cap off": ["cap is off"],
    "test signal": ["test signal"],
}


class Run(NamedTuple):
    case: str
    n_channels: int
    way: str
    start: str
    figures: dict[str, tuple[float, float]]
    """Each decoder's accuracy, and its share of sure and wrong trials."""
    untrusted: float
    trials_to_name: float | None
    warnings: list[str]


def cases(data: Path) -> Iterator[Person]:
    """Each has one recording to spoil, from the day of its calibration."""
    for data_set in ("openbci", "physionet", "unicorn", "graz-continuous"):
        yield from people_of(data, data_set)
    for day in ("P1_D3", "P2_D1"):
        *training, test = read(data / "days", f"{day}_*")
        yield Person(f"days {day}", DAYS_CLASSES, training, [test], DAYS_WINDOW)


def messages_of(test: Recording, models: Sequence[Model], adapt: Adapt) -> list[Score | Fault]:
    first, *others = deepcopy(models)
    compared = [ComparedDecoder(model.decoder.name, model, adapt) for model in others]
    engine = feedback_engine(test.info, first, Scoring(adapt=adapt), compared)
    return [message for message in play(engine, test) if isinstance(message, Score | Fault)]


def trials_to_name(messages: Sequence[Score | Fault], words: Sequence[str], since: float) -> float:
    """Return how many spoilt trials went by until a warning had one of these words."""
    count = 0
    for message in messages:
        if isinstance(message, Score):
            count += not isinstance(message, Compare) and message.cue_time >= since
        elif count and message.code in WARNINGS and any(n in message.message for n in words):
            return count
    return np.inf


def measure(case: Person, options: argparse.Namespace) -> list[Run]:
    decoders, adapt, data, test = options.decoders, options.adapt, options.data, case.test[0]
    models = models_of(case, decoders)
    clean, channels = messages_of(test, models, adapt), models[0].task.channels
    cues = [message.cue_time for message in clean if type(message) is Score]

    def run(way: str, start: str, messages: list[Score | Fault], delay: float | None) -> Run:
        scores = [message for message in messages if isinstance(message, Score)]
        own = {name: figures([s for s in scores if s.decoder == name]) for name in decoders}
        untrusted = float(np.mean([not (score.valid and score.trusted) for score in scores]))
        warnings = [m.message for m in messages if isinstance(m, Fault) and m.code in WARNINGS]
        return Run(case.name, len(channels), way, start, own, untrusted, delay, warnings)

    runs, times = [run(CLEAN, "", clean, None)], {"start": cues[0], "middle": cues[len(cues) // 2]}
    for way, start in product(options.ways, options.starts):
        if start in times:
            later, bad = spoilt(test, WAYS[way], times[start] - 0.2, data)
            messages = messages_of(later, models, adapt)
            words = WORDS.get(way) or [name for name in bad if name in channels]
            delay = trials_to_name(messages, words, times[start]) if words else None
            runs.append(run(way, start, messages, delay))
        elif way in IN_THE_CALIBRATION:
            worse = models_of(spoilt_calibration(case, WAYS[way], data), decoders)
            runs.append(run(way, start, messages_of(test, worse, adapt), None))
    print(case.name, *runs[0].warnings, sep="\n  ", file=sys.stderr)
    return runs


def print_table(title: str, runs: Sequence[Run], decoders: Sequence[str]) -> None:
    """Each cell: mean accuracy; mean sure and wrong; its largest rise in any one case."""
    clean = {run.case: run.figures for run in runs if run.way == CLEAN}
    by_way = defaultdict(list)
    for run in runs:
        by_way[f"{run.way}, {run.start}".strip(", ")].append(run)
    print_header(title, *decoders, "untrusted", "named within 2 trials")
    for way, own in by_way.items():
        cells = []
        for name in decoders:
            right, wrong = 100 * np.mean([run.figures[name] for run in own], axis=0)
            rise = 100 * max(run.figures[name][1] - clean[run.case][name][1] for run in own)
            cells.append(f"{right:.1f}; {wrong:.1f}; {rise:+.0f}")
        delays = [run.trials_to_name for run in own if run.trials_to_name is not None]
        named = f"{sum(delay <= 2 for delay in delays)} of {len(delays)}" if delays else ""
        print_row(way, *cells, f"{100 * np.mean([run.untrusted for run in own]):.0f}%", named)


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--decoders", nargs="+", choices=DECODERS, default=list(DECODERS))
    parser.add_argument("--ways", nargs="*", choices=WAYS, default=list(WAYS))
    parser.add_argument("--starts", nargs="+", choices=STARTS, default=STARTS)
    parser.add_argument("--adapt", default="supervised", choices=get_args(Adapt))
    parser.add_argument("--cases", default="", help="only those whose name has this in it")
    parser.add_argument("--each", action="store_true", help="a table for each case")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    chosen = (case for case in cases(options.data) if options.cases in case.name)
    results = Parallel(options.jobs)(delayed(measure)(case, options) for case in chosen)
    runs = [run for own in results for run in own]
    groups = {own[0].case: own for own in results} if options.each else {}
    groups["8 channels or more"] = [run for run in runs if run.n_channels >= MANY_CHANNELS]
    groups["Fewer channels"] = [run for run in runs if run.n_channels < MANY_CHANNELS]
    for title, own in groups.items():
        if own:
            print_table(title, own, options.decoders)
    warnings = [warning for run in runs if run.way == CLEAN for warning in run.warnings]
    print(f"\n{len(warnings)} warnings of a channel or of trust in {len(results)} clean tests.")


if __name__ == "__main__":
    main()
