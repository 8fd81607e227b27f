"""Accuracy of `riemann` against the number of new calibration trials, on graz-2b.

The new day is session 4. Calibration takes the earliest trials of each class from its first half,
alone or after sessions 1 to 3, and its second half is the test.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bci_online.analysis.calibration.fitting import calibrate, fit_named
from bci_online.analysis.calibration.progress import estimate
from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.analysis.evaluation.sessions import evaluate
from bci_online.core.signal.recording import Marker
from tools.studies.accuracy import MODES
from tools.studies.accuracy_cases import GROUPS, group_of
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, parser_with_data
from tools.studies.tables import print_header, print_row

NEW_TRIALS = (0, 10, 20, 40)
JUDGED_TRIALS = (44, 64, 84)
CUES = ("769", "770")
COLUMNS = ("no labels", "supervised")


def earliest(cues: Sequence[Marker], n_trials: int) -> tuple[Marker, ...]:
    by_class = [[cue for cue in cues if cue.text == text][: n_trials // 2] for text in CUES]
    return tuple(sorted(cue for own in by_class for cue in own))


def measure(data: Path, person: int) -> Iterator[tuple[tuple[str, int], list[float]]]:
    *earlier, today = (graz_session(data, person, session) for session in range(1, 5))
    cues = [marker for marker in today.markers if marker.text in CUES]
    half = len(cues) // 2
    test = replace(today, markers=tuple(cues[half:]))
    for name, history in (("none", []), ("1-3", earlier)):
        for n_trials in NEW_TRIALS:
            new = [replace(today, markers=earliest(cues[:half], n_trials))] if n_trials else []
            if history or new:
                model = calibrate([*history, *new], decoder="riemann", window=WINDOW)
                runs = [evaluate([test], model, adapt=MODES[column]) for column in COLUMNS]
                yield (name, n_trials), [run.accuracy or 0.0 for run in runs]


def advice(data: Path, person: int) -> Iterator[tuple[str, float]]:
    """Yield each verdict on part of session 4, and what its other trials gain on session 5."""
    today, later = (graz_session(data, person, session) for session in (4, 5))
    cues, accuracies, verdicts = [m for m in today.markers if m.text in CUES], [], []
    for n_trials in (*JUDGED_TRIALS, len(cues)):
        part = replace(today, markers=earliest(cues, n_trials))
        examples = examples_from([part], task_of([part], window=WINDOW))
        verdicts.append(estimate(examples, "riemann", {}).verdict)
        model = fit_named(examples, "riemann", {})
        accuracies.append(evaluate([later], model, adapt="off").accuracy or 0.0)
    yield from zip(verdicts[:-1], accuracies[-1] - np.array(accuracies[:-1]), strict=True)


def main() -> None:
    data = parser_with_data(__doc__).parse_args().data
    rows: dict[tuple[str, int], dict[int, list[float]]] = defaultdict(dict)
    for person in GRAZ_PEOPLE:
        for key, accuracies in measure(data, person):
            rows[key][person] = accuracies
    titles = [f"{column}: all ({', '.join(GROUPS)})" for column in COLUMNS]
    print_header("Earlier sessions", "New trials", *titles)
    for key, people in rows.items():
        means = [
            100 * np.mean([x for p, x in people.items() if group in (group_of(p), "all")], axis=0)
            for group in ("all", *GROUPS)
        ]
        print_row(*key, *("{:.1f} ({:.1f}, {:.1f})".format(*cell) for cell in np.transpose(means)))
    gains = defaultdict(list)
    for verdict, gain in (own for person in GRAZ_PEOPLE for own in advice(data, person)):
        gains[verdict].append(100 * gain)
    print_header("Verdict", "Times given", "Gain from the remaining trials, in points")
    for verdict, own in gains.items():
        print_row(verdict, len(own), f"{np.mean(own):+.1f}")


if __name__ == "__main__":
    main()
