"""Self-paced control beside a plain peer, scored by events.

Our threshold comes from the calibration alone. The peer's is the best on the test itself that
keeps to the same rate, which flatters it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed
from msgspec.structs import replace as replace_fields

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.intents.evaluation import evaluate_intents
from bci_online.analysis.intents.events import EventCounts, Imagery
from bci_online.core.plans.protocol import load_protocol
from bci_online.core.signal.marker_classes import Matcher, parse_classes
from bci_online.core.signal.recording import Recording
from bci_online.engine.model import Model, Window
from bci_online.formats.recordings import read_recording
from bci_online.sources.simulated_recording import simulate_recording
from tools.studies.datasets import WINDOW, cut_in_two, parser_with_data
from tools.studies.self_paced_peer import peer_counts
from tools.studies.tables import print_header, print_row

MEASURES = ("Hits, %", "Wrong, %", "False a minute", "Delay, s")
LONG_WINDOW = (0.5, 9.5)


class Case(NamedTuple):
    study: str
    classes: str
    training: Sequence[Recording]
    test: Sequence[Recording]
    window: Window = WINDOW


def cases(data: Path) -> Iterator[Case]:
    def read(pattern: str) -> list[Recording]:
        return [read_recording(path) for path in sorted(data.glob(pattern))]

    def halves(study: str, classes: str, name: str) -> Case:
        early, late = cut_in_two(read_recording(data / name))
        return Case(study, classes, [early], [late])

    for person in range(1, 6):
        runs, right = read(f"openbci/S{person:02}R*.edf"), "right=OVTK_GDF_Right"
        yield Case("openbci, against rest", f"{right},rest=OVTK_GDF_Tongue", runs[:2], runs[2:])
        yield Case("openbci, two classes", f"{right},tongue=OVTK_GDF_Tongue", runs[:2], runs[2:])
    yield halves("sample.gdf", "left,right", "graz-continuous/sample.gdf")
    for person in (1, 2):
        runs, n_first = read(f"days/P{person}_*.fif"), len(read(f"days/P{person}_D1_*.fif"))
        yield Case("days", "right=1,left=2,idle=3", runs[:n_first], runs[n_first:], (0.5, 3.0))
    for name in ("four-class", "four-class-2"):
        yield halves("unicorn", "left,right,up,tongue", f"unicorn/{name}.edf")
    # A calibration needs three of its four rounds.
    early, late = cut_in_two(labelled_table(data, "long-blocks.csv"), 0.755)
    yield Case("long-blocks.csv", "left,right", [early], [late], LONG_WINDOW)


def labelled_table(data: Path, name: str) -> Recording:
    return read_recording(data / "rest" / name, trigger_channel="Direction")


def fitted(case: Case) -> Model:
    classes = parse_classes(case.classes)
    return calibrate(case.training, classes=classes, window=case.window, with_rest=True)


def measure(case: Case, rate: float, with_peer: bool) -> tuple[str, list[EventCounts]]:
    model = fitted(case)
    ours = evaluate_intents(case.test, model, false_per_minute=rate).counts
    peer = [peer_counts(case.training, case.test, model.task, rate)] if with_peer else []
    return case.study, [ours, *peer]


def cells(people: Sequence[EventCounts]) -> list[str]:
    """Hits, wrong intents and false ones are means over the people; the delays are pooled."""
    hits, wrong, false = np.mean(
        [(own.hit_rate or 0, own.wrong_rate or 0, own.false_per_minute or 0) for own in people], 0
    )
    delays = [delay for own in people for delay in own.delays]
    delay = f"{np.median(delays):.2f}" if delays else ""
    return [f"{100 * hits:.0f}", f"{100 * wrong:.0f}", f"{false:.2f}", delay]


def print_without_imagery(data: Path, rate: float) -> None:
    print_header("Model", "Tested on", "Minutes", "Intents a minute")
    runs = {n: data / "physionet" / f"S001R{n:02}.edf" for n in (1, 2, 4, 6, 8, 10, 12, 14)}
    tests = []
    for classes, numbers in (("left=T1,right=T2", (4, 8, 12)), ("fists=T1,feet=T2", (6, 10, 14))):
        model = fitted(Case("", classes, [read_recording(runs[n]) for n in numbers], []))
        for name, number in (("eyes open", 1), ("eyes closed", 2)):
            tests.append((f"physionet {classes}", model, name, read_recording(runs[number])))
    blocks = labelled_table(data, "long-blocks.csv")
    model = fitted(Case("", "left,right", [blocks], [], LONG_WINDOW))
    spoilt = replace(labelled_table(data, "blinks-and-jaw.csv"), markers=())
    tests.append(("long-blocks.csv", model, "blinks-and-jaw.csv", spoilt))
    for source, model, name, test in tests:
        n_intents = len(evaluate_intents([test], model, false_per_minute=rate).intents)
        print_row(
            source, name, f"{test.duration / 60:.1f}", f"{60 * n_intents / test.duration:.2f}"
        )


def print_simulated_hour(rate: float) -> None:
    """Each channel's gain drifts by up to 30%, and every run ends in three minutes of rest."""
    protocol = load_protocol("self-paced-calibration")
    model = fitted(Case("", "left,right", [simulate_recording(protocol, 1)], []))
    hour = simulate_recording(replace_fields(protocol, runs=6, break_duration=180.0), 2)
    slopes = np.random.default_rng(0).uniform(-0.3, 0.3, len(hour.channels))
    hour.data[:] *= 1 + np.outer(slopes, hour.times / hour.duration)
    fired = evaluate_intents([hour], model, false_per_minute=rate).intents
    print_header("Simulated person, minutes", *MEASURES)
    for start, end in pairwise(np.linspace(0, hour.duration, 4).tolist()):
        counts, cued = EventCounts(), Matcher(model.task.classes).class_of
        cues = [Imagery(m.time, cued(m.text)) for m in hour.markers if start <= m.time < end]
        intents = [Imagery(own.time, own.predicted) for own in fired if start <= own.time < end]
        counts.add(cues, intents, (start, end), WINDOW[1])
        print_row(f"{start / 60:.0f} to {end / 60:.0f}", *cells([counts]))


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--false-per-minute", type=float, default=2.0)
    parser.add_argument("--cases", default="", help="only those whose name has this in it")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    chosen = (case for case in cases(options.data) if options.cases in case.study)
    how = (options.false_per_minute, not options.no_peer)
    results = Parallel(options.jobs)(delayed(measure)(case, *how) for case in chosen)
    print_header("Recordings", "Method", *MEASURES)
    for study in dict.fromkeys(name for name, _ in results):
        people = zip(*(counts for name, counts in results if name == study), strict=True)
        for method, own in zip(("ours", "peer"), people, strict=False):
            print_row(study, method, *cells(own))
    if not options.cases:
        print_without_imagery(options.data, options.false_per_minute)
        print_simulated_hour(options.false_per_minute)


if __name__ == "__main__":
    main()
