"""Accuracy and calibration error of a decoder beside three peers, strictly in time order.

Every trial is scored before anything is learnt from it. The peers are fitted on the same
calibration trials and score the same test trials. An invalid trial counts as a guess.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from bci_online.analysis.calibration.fitting import calibrate
from bci_online.analysis.calibration.pooling import calibrate_on_others
from bci_online.analysis.calibration.training_trials import collect, task_of
from bci_online.analysis.calibration.uncalibrated import uncalibrated_model
from bci_online.analysis.evaluation.metrics import calibration_error
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.cli.options import parse_params
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Adapt, Score
from bci_online.engine.model import Model, Task
from tools.studies.accuracy_cases import CASES, GROUPS, Case
from tools.studies.datasets import parser_with_data
from tools.studies.peers import PEERS, Epochs
from tools.studies.tables import print_header, print_row

MODES: dict[str, Adapt] = {"static": "off", "no labels": "unsupervised", "supervised": "supervised"}


class Result(NamedTuple):
    study: str
    group: str
    accuracies: dict[str, float]
    scores: dict[str, list[Score]]


def epochs_of(recording: Recording, task: Task) -> Epochs:
    examples, names = collect(recording, task)[0].examples, list(task.classes)
    labels = np.array([names.index(str(example.trial.label)) for example in examples])
    return Epochs.of([example.epoch for example in examples], labels, task.sfreq)


def peer_accuracies(case: Case, task: Task) -> dict[str, float]:
    training, test = ([epochs_of(own, task) for own in part] for part in (case.training, case.test))
    labels = np.concatenate([own.labels for own in test])
    return {name: float(np.mean(peer(training, test) == labels)) for name, peer in PEERS.items()}


def first_model(case: Case, decoder: str, params: dict[str, Any]) -> Model:
    classes, window = parse_classes(case.classes), case.window
    if case.start == "nothing":
        return uncalibrated_model(task_of(case.test, classes, window), params)
    if case.start == "others":
        return calibrate_on_others(case.training, params=params, classes=classes, window=window)
    return calibrate(case.training, decoder=decoder, params=params, classes=classes, window=window)


def share_right(scores: Sequence[Score]) -> float:
    right = [s.predicted == s.label if s.valid else 1 / len(s.probabilities) for s in scores]
    return float(np.mean(right))


def measure(case: Case, decoder: str, params: dict[str, Any], with_peers: bool) -> Result:
    model, result = first_model(case, decoder, params), Result(case.study, case.group, {}, {})
    if with_peers and case.training:
        result.accuracies.update(peer_accuracies(case, model.task))
    for column, adapt in MODES.items():
        if adapt != "off" or case.start != "nothing":
            evaluation = evaluate(case.test, model, adapt=adapt)
            result.accuracies[column] = share_right(evaluation.trials)
            result.scores[column] = evaluation.counted
    figures = ", ".join(f"{key} {100 * share:.1f}" for key, share in result.accuracies.items())
    print(f"{case.study}, {case.name}: {figures}", file=sys.stderr)
    return result


def by_group(results: Sequence[Result]) -> Iterator[tuple[str, str, list[Result]]]:
    studies = defaultdict(list)
    for result in results:
        studies[result.study].append(result)
    for study, own in studies.items():
        for group in (*GROUPS, "all"):
            if chosen := [result for result in own if group in (result.group, "all")]:
                yield study, group, chosen


def print_tables(results: Sequence[Result]) -> None:
    columns = [name for name in (*PEERS, *MODES) if any(name in r.accuracies for r in results)]
    print_header("Accuracy, %", "Group", *columns)
    for study, group, own in by_group(results):
        shares = ([r.accuracies[name] for r in own if name in r.accuracies] for name in columns)
        print_row(study, group, *(f"{100 * np.mean(each):.1f}" if each else "" for each in shares))
    print_header("Expected calibration error", *MODES)
    for study, group, own in by_group(results):
        pooled = ([score for r in own for score in r.scores.get(mode, ())] for mode in MODES)
        if group == "all":
            print_row(study, *(f"{calibration_error(each):.3f}" if each else "" for each in pooled))


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--sets", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--group", choices=GROUPS, help="measure this group alone")
    parser.add_argument("--decoder", default="riemann")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="of the decoder")
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    cases = (
        case
        for name in options.sets
        for case in CASES[name](options.data)
        if options.group in (None, case.group)
        and (case.start == "own" or options.decoder == "riemann")
    )
    how = (options.decoder, parse_params(options.set), not options.no_peers)
    print_tables(Parallel(options.jobs)(delayed(measure)(case, *how) for case in cases))


if __name__ == "__main__":
    main()
