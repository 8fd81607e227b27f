"""Calibrate on clean recordings, spoil the later ones, and count the confident wrong answers.

"Sure and wrong" is the share of all trials that are wrong with a confidence above 0.8. An invalid
trial counts as a guess. Each way is tried from the start of the test and from its middle.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple, get_args

import numpy as np
from joblib import Parallel, delayed

from bci_online.analysis.calibration.fitting import fit_named
from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Adapt, Compare, Fault, Score
from bci_online.decoders import DECODERS
from bci_online.engine.conditioning.epoch_checks import TYPICAL_MICROVOLTS
from bci_online.engine.feedback import Scoring, feedback_engine
from bci_online.engine.model import Model, Window
from bci_online.engine.parts.compare import ComparedDecoder
from bci_online.engine.playback import play
from bci_online.formats.recordings import read_recording
from tools.studies.datasets import joined, parser_with_data, split
from tools.studies.spoiling import WAYS, spoilt
from tools.studies.tables import print_header, print_row

SURE = 0.8
MANY_CHANNELS = 8
CLEAN = "clean"
CHANNEL_WARNINGS = ("bad-channel", "flat-channel")


class Case(NamedTuple):
    name: str
    classes: str
    training: Sequence[Recording]
    test: Recording
    window: Window = (0.5, 4.0)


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


def halves(name: str, classes: str, whole: Recording) -> Case:
    early, late = split(whole)
    return Case(name, classes, [early], late)


def cases(data: Path) -> Iterator[Case]:
    def read(*names: str) -> list[Recording]:
        return [read_recording(data / name) for name in names]

    for person in range(1, 6):
        runs = read(*(f"openbci/S{person:02}R{run}.edf" for run in range(1, 5)))
        classes = "right=OVTK_GDF_Right,tongue=OVTK_GDF_Tongue"
        yield Case(f"openbci {person}", classes, runs[:2], joined(runs[2:]))
    for classes, numbers in (("left=T1,right=T2", (4, 8, 12)), ("fists=T1,feet=T2", (6, 10, 14))):
        runs = read(*(f"physionet/S001R{number:02}.edf" for number in numbers))
        yield Case(f"physionet {numbers[2]}", classes, runs[:2], runs[2])
    # The first 60% of the last recording has a single trial of the class right.
    for name, n_classes in (("four-class", 4), ("four-class-2", 4), ("four-class-3", 3)):
        cues = ("Left", "Up", "Tongue", "Right")[:n_classes]
        classes = ",".join(f"{cue.lower()}=OVTK_GDF_{cue}" for cue in cues)
        yield halves(f"unicorn {name}", classes, *read(f"unicorn/{name}.edf"))
    for name, classes in (("sample", "left,right"), ("MI128", "a=774,b=780")):
        yield halves(f"graz-continuous {name}", classes, *read(f"graz-continuous/{name}.gdf"))
    for names in (("P1_D3_R1", "P1_D3_R2"), ("P2_D1_R1", "P2_D1_R2", "P2_D1_R3")):
        *training, test = read(*(f"days/{name}_raw.fif" for name in names))
        yield Case(f"days {names[-1]}", "right=1,left=2,idle=3", training, test, (0.5, 3.0))


def figures(scores: Sequence[Score]) -> tuple[float, float]:
    right = [s.predicted == s.label if s.valid else 1 / len(s.probabilities) for s in scores]
    sure_and_wrong = [s.predicted != s.label and s.confidence > SURE for s in scores]
    return float(np.mean(right)), float(np.mean(sure_and_wrong))


def messages_of(test: Recording, models: Sequence[Model], adapt: Adapt) -> list[Score | Fault]:
    first, *others = deepcopy(models)
    compared = [ComparedDecoder(model.decoder.name, model, adapt) for model in others]
    engine = feedback_engine(test.info, first, Scoring(adapt=adapt), compared)
    return [message for message in play(engine, test) if isinstance(message, Score | Fault)]


def trials_to_name(messages: Sequence[Score | Fault], bad: Sequence[str], since: float) -> float:
    count = 0
    for message in messages:
        if isinstance(message, Score):
            count += not isinstance(message, Compare) and message.cue_time >= since
        elif count and message.code in CHANNEL_WARNINGS and any(n in message.message for n in bad):
            return count
    return np.inf


def measure(
    case: Case, decoders: Sequence[str], ways: Sequence[str], adapt: Adapt, data: Path
) -> list[Run]:
    task = task_of(case.training, parse_classes(case.classes), case.window)
    examples = examples_from(case.training, task)
    models = [fit_named(examples, name, {}) for name in decoders]
    # Files with no unit are in microvolts too, unless their amplitude rules that out.
    microvolt = max(1.0, examples.usual_signal.amplitude / (8 * TYPICAL_MICROVOLTS))
    clean = messages_of(case.test, models, adapt)
    cues = [message.cue_time for message in clean if type(message) is Score]

    def run(way: str, start: str, messages: list[Score | Fault], delay: float | None) -> Run:
        scores = [message for message in messages if isinstance(message, Score)]
        own = {name: figures([s for s in scores if s.decoder == name]) for name in decoders}
        untrusted = float(np.mean([not (score.valid and score.trusted) for score in scores]))
        faults = [m for m in messages if isinstance(m, Fault)]
        warnings = [f.message for f in faults if f.code in (*CHANNEL_WARNINGS, "untrusted")]
        return Run(case.name, len(task.channels), way, start, own, untrusted, delay, warnings)

    runs = [run(CLEAN, "", clean, None)]
    for way in ways:
        for start, since in (("start", cues[0]), ("middle", cues[len(cues) // 2])):
            test, bad = spoilt(case.test, WAYS[way], since - 0.2, microvolt, data)
            messages = messages_of(test, models, adapt)
            bad = [name for name in bad if name in examples.task.channels]
            delay = trials_to_name(messages, bad, since) if bad else None
            runs.append(run(way, start, messages, delay))
    print(case.name, *examples.notes, *runs[0].warnings, sep="\n  ", file=sys.stderr)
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
    parser.add_argument("--adapt", default="supervised", choices=get_args(Adapt))
    parser.add_argument("--cases", default="", help="only those whose name has this in it")
    parser.add_argument("--each", action="store_true", help="a table for each case")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    settings = (options.decoders, options.ways, options.adapt, options.data)
    chosen = (case for case in cases(options.data) if options.cases in case.name)
    results = Parallel(options.jobs)(delayed(measure)(case, *settings) for case in chosen)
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
