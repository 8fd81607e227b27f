"""Accuracy and calibration error of `riemann` beside two peers, strictly in time order.

Every trial is scored before anything is learnt from it. The peers are fitted once, on the same
calibration trials, and score the same test trials.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bci_online.analysis.calibration import calibrate
from bci_online.analysis.evaluation import evaluate
from bci_online.analysis.metrics import calibration_error
from bci_online.analysis.training_trials import collect, examples_from
from bci_online.core.arrays import FloatArray
from bci_online.core.marker_classes import parse_classes
from bci_online.core.messages import Adapt, Score
from bci_online.core.recording import Recording
from bci_online.engine.model import Task
from bci_online.formats.recordings import read_recording
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, parser_with_data

MODES: dict[str, Adapt] = {"static": "off", "no labels": "unsupervised", "supervised": "supervised"}
GROUPS = ("development", "confirmation")
PEER_BAND = (8.0, 30.0)


class Case(NamedTuple):
    study: str
    name: str
    group: str
    classes: str
    training: Sequence[Recording]
    test: Sequence[Recording]


class Result(NamedTuple):
    group: str
    accuracies: dict[str, float]
    scores: dict[str, list[Score]]


def group_of(person: int) -> str:
    """Settings were chosen on the people with odd numbers."""
    return GROUPS[1 - person % 2]


def graz_cases(data: Path) -> Iterator[Case]:
    for person in GRAZ_PEOPLE:
        files = [graz_session(data, person, session) for session in range(1, 6)]
        for study, cut in (("graz-2b, 1 to 2-5", 1), ("graz-2b, 1-3 to 4-5", 3)):
            yield Case(study, str(person), group_of(person), "left,right", files[:cut], files[cut:])


def openbci_cases(data: Path) -> Iterator[Case]:
    study, classes = "openbci, 1-2 to 3-4", "right=OVTK_GDF_Right,tongue=OVTK_GDF_Tongue"
    for person in range(1, 6):
        runs = [read_recording(data / "openbci" / f"S{person:02}R{n}.edf") for n in range(1, 5)]
        yield Case(study, str(person), group_of(person), classes, runs[:2], runs[2:])


def physionet_cases(data: Path) -> Iterator[Case]:
    """The third run has 15 trials, so the two other choices of test run are measured as well."""
    tasks = (("fists=T1,feet=T2", (6, 10, 14)), ("left=T1,right=T2", (4, 8, 12)))
    for group, (classes, numbers) in zip(GROUPS, tasks, strict=True):
        runs = [read_recording(data / "physionet" / f"S001R{n:02}.edf") for n in numbers]
        for index, number in enumerate(numbers):
            study = f"physionet, two runs to {'the third' if index == 2 else 'an earlier one'}"
            others = runs[:index] + runs[index + 1 :]
            yield Case(study, f"run {number}", group, classes, others, [runs[index]])


CASES = {"graz-2b": graz_cases, "openbci": openbci_cases, "physionet": physionet_cases}


def peers() -> dict[str, Any]:
    import mne
    from mne.decoding import CSP
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline

    mne.set_log_level("ERROR")
    return {
        "CSP + LDA": make_pipeline(CSP(n_components=4, log=True), LinearDiscriminantAnalysis()),
        "tangent space": make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
    }


def band_passed(epochs: Sequence[FloatArray], sfreq: float) -> FloatArray:
    from scipy import signal

    sections = signal.butter(4, PEER_BAND, "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sections, np.array(epochs))


def peer_accuracies(case: Case, task: Task) -> dict[str, float]:
    training = examples_from(case.training, task)
    test = [example for file in case.test for example in collect(file, task)[0].examples]
    labels = [list(task.classes).index(str(example.trial.label)) for example in test]
    known = band_passed(training.epochs, task.sfreq)
    unknown = band_passed([example.epoch for example in test], task.sfreq)
    return {
        name: peer.fit(known, training.labels).score(unknown, labels)
        for name, peer in peers().items()
    }


def measure(case: Case) -> Result:
    classes = parse_classes(case.classes)
    model = calibrate(case.training, decoder="riemann", classes=classes, window=WINDOW)
    result = Result(case.group, peer_accuracies(case, model.task), {})
    for column, adapt in MODES.items():
        evaluation = evaluate(case.test, model, adapt=adapt)
        result.accuracies[column] = evaluation.accuracy or 0.0
        result.scores[column] = evaluation.counted
    return result


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_header(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def by_group(studies: dict[str, list[Result]]) -> Iterator[tuple[str, str, list[Result]]]:
    for study, results in studies.items():
        for group in (*GROUPS, "all"):
            if chosen := [result for result in results if group in (result.group, "all")]:
                yield study, group, chosen


def print_tables(studies: dict[str, list[Result]]) -> None:
    columns = list(next(iter(studies.values()))[0].accuracies)
    print_header("Accuracy, %", "Group", *columns)
    for study, group, results in by_group(studies):
        means = [np.mean([result.accuracies[column] for result in results]) for column in columns]
        print_row(study, group, *(f"{100 * mean:.1f}" for mean in means))
    print_header("Expected calibration error", "Group", *MODES)
    for study, group, results in by_group(studies):
        pooled = [[score for result in results for score in result.scores[m]] for m in MODES]
        print_row(study, group, *(f"{calibration_error(scores):.3f}" for scores in pooled))


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--sets", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--group", choices=GROUPS, help="measure this group alone")
    options = parser.parse_args()
    studies = defaultdict(list)
    for case in (case for name in options.sets for case in CASES[name](options.data)):
        if options.group in (None, case.group):
            result = measure(case)
            studies[case.study].append(result)
            figures = ", ".join(f"{key} {100 * x:.1f}" for key, x in result.accuracies.items())
            print(f"{case.study}, {case.name}: {figures}", file=sys.stderr)
    print_tables(studies)


if __name__ == "__main__":
    main()
