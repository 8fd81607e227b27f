"""Short calibrations and the trials that follow them, cut once for many variants of a decoder."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.analysis.calibration.training_trials import collect, task_of
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.signal.recording import Recording
from bci_online.decoders.contract import Setup
from bci_online.engine.model import Window
from bci_online.formats.recordings import read_recording
from tools.studies.accuracy_cases import CENTRAL, DAYS_CLASSES, HANDS, OPENBCI_CLASSES
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session


class Run(NamedTuple):
    epochs: FloatArray
    labels: IntArray

    def part(self, trials: slice) -> "Run":
        return Run(self.epochs[trials], self.labels[trials])


class Split(NamedTuple):
    """Each run of `test` is a session of its own, with the model that the last one left."""

    data_set: str
    person: str
    setup: Setup
    training: Sequence[Run]
    test: Sequence[Run]


def runs_of(
    recordings: Sequence[Recording],
    classes: str,
    window: Window = WINDOW,
    channels: Sequence[str] | None = None,
) -> tuple[Setup, list[Run]]:
    """Cut every valid trial, those with artifacts too: the decoder is measured without a guard."""
    task, runs = task_of(recordings, parse_classes(classes), window, channels), []
    for recording in recordings:
        examples = collect(recording, task)[0].examples
        labels = [list(task.classes).index(str(example.trial.label)) for example in examples]
        runs.append(Run(np.array([example.epoch for example in examples]), np.array(labels)))
    return task.setup, runs


def both_ways(
    data_set: str, person: str, setup: Setup, early: Sequence[Run], late: Sequence[Run]
) -> Iterator[Split]:
    for training, test in ((early, late), (late, early)):
        if np.bincount(np.concatenate([run.labels for run in training])).min() >= 2:
            yield Split(data_set, person, setup, training, test)


def halves(run: Run) -> tuple[list[Run], list[Run]]:
    middle = len(run.labels) // 2
    return [run.part(slice(middle))], [run.part(slice(middle, None))]


def splits(data: Path) -> Iterator[Split]:
    for person in GRAZ_PEOPLE:
        setup, days = runs_of([graz_session(data, person, n) for n in range(1, 6)], HANDS)
        for day, later in ((0, 1), (2, 3)):
            calibration = days[day].part(slice(40))
            yield Split("graz-2b", str(person), setup, [calibration], [days[later]])
    for person in range(1, 6):
        files = [read_recording(data / "openbci" / f"S{person:02}R{n}.edf") for n in range(1, 5)]
        setup, runs = runs_of(files, OPENBCI_CLASSES)
        yield Split("openbci", str(person), setup, runs[:1], runs[1:])
        yield Split("openbci", str(person), setup, runs[3:], runs[:3])
    for person in (1, 2, 3):
        paths = sorted((data / "days").glob(f"P{person}_D*_raw.fif"))
        files = [read_recording(path) for path in paths]
        setup, runs = runs_of(files, DAYS_CLASSES, (0.5, 3.0), CENTRAL)
        n_first = sum("_D1_" in path.name for path in paths)
        yield from both_ways("days", str(person), setup, runs[:n_first], runs[n_first:])
    for name, n_classes in (("four-class", 4), ("four-class-2", 4), ("four-class-3", 3)):
        cues = ("Left", "Up", "Tongue", "Right")[:n_classes]
        classes = ",".join(f"{cue.lower()}=OVTK_GDF_{cue}" for cue in cues)
        setup, [run] = runs_of([read_recording(data / "unicorn" / f"{name}.edf")], classes)
        yield from both_ways("unicorn", name, setup, *halves(run))
    for classes, numbers in (("fists=T1,feet=T2", (6, 10, 14)), ("left=T1,right=T2", (4, 8, 12))):
        files = [read_recording(data / "physionet" / f"S001R{n:02}.edf") for n in numbers]
        setup, runs = runs_of(files, classes)
        for index, run in enumerate(runs):
            yield from both_ways("physionet", "1", setup, [run], runs[:index] + runs[index + 1 :])
    files = [read_recording(data / "bridged" / f"{half}_raw.fif") for half in ("first", "second")]
    setup, runs = runs_of(files, HANDS, (0.5, 2.9))
    yield from both_ways("others", "bridged", setup, runs[:1], runs[1:])
    for name, classes in (("sample", HANDS), ("MI128", "a=774,b=780")):
        setup, [run] = runs_of([read_recording(data / "graz-continuous" / f"{name}.gdf")], classes)
        yield from both_ways("others", name, setup, *halves(run))
