"""Every person in the recordings: what is calibrated on, and what is scored."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bci_online.analysis.calibration.fitting import fit_named
from bci_online.analysis.calibration.training_trials import examples_from, task_of
from bci_online.core.signal.marker_classes import parse_classes
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Score
from bci_online.engine.model import Model, Task, Window
from bci_online.formats.recordings import read_recording
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, joined, split

SURE = 0.8
DATA_SETS = ("bridged", "days", "graz-2b", "graz-continuous", "openbci", "physionet", "unicorn")
CENTRAL = ("C3", "C4", "Cz", "FC1", "FC2", "FC5", "FC6", "CP1", "CP2", "CP5", "CP6")
DAYS_CLASSES, DAYS_WINDOW = "right=1,left=2,idle=3", (0.5, 3.0)


class Person(NamedTuple):
    name: str
    classes: str
    training: Sequence[Recording]
    test: Sequence[Recording]
    window: Window = WINDOW
    channels: Sequence[str] | None = None

    @property
    def task(self) -> Task:
        return task_of(self.training, parse_classes(self.classes), self.window, self.channels)


def models_of(person: Person, decoders: Sequence[str]) -> list[Model]:
    examples = examples_from(person.training, person.task)
    return [fit_named(examples, name, {}) for name in decoders]


def figures(scores: Sequence[Score]) -> tuple[float, float]:
    """Return the shares that are right, and sure and wrong. An invalid trial counts as a guess."""
    right = [s.predicted == s.label if s.valid else 1 / len(s.probabilities) for s in scores]
    sure_and_wrong = [s.predicted != s.label and s.confidence > SURE for s in scores]
    return float(np.mean(right)), float(np.mean(sure_and_wrong))


def read(data: Path, pattern: str) -> list[Recording]:
    return [read_recording(path) for path in sorted(data.glob(pattern))]


def halves(name: str, classes: str, whole: Recording) -> Person:
    early, late = split(whole)
    return Person(name, classes, [early], [late])


def people_of(data: Path, data_set: str) -> Iterator[Person]:
    folder = data / data_set
    match data_set:
        case "bridged":
            first, second = read(folder, "*.fif")
            yield Person("bridged", "left,right", [first], [second], (0.5, 2.9))
        case "days":
            for number in (1, 2, 3):
                days = read(folder, f"P{number}_D1_*"), read(folder, f"P{number}_D[2-9]_*")
                channels = CENTRAL if number == 3 else None
                yield Person(f"days P{number}", DAYS_CLASSES, *days, DAYS_WINDOW, channels)
        case "graz-2b":
            for number in GRAZ_PEOPLE:
                sessions = read(folder, f"B{number:02}03*"), read(folder, f"B{number:02}04*")
                yield Person(f"graz-2b {number}", "left,right", *sessions)
        case "graz-continuous":
            for name, classes in (("sample", "left,right"), ("MI128", "a=774,b=780")):
                yield halves(f"graz-continuous {name}", classes, *read(folder, f"{name}.gdf"))
        case "openbci":
            for number in range(1, 6):
                runs = read(folder, f"S{number:02}R?.edf")
                classes = "right=OVTK_GDF_Right,tongue=OVTK_GDF_Tongue"
                yield Person(f"openbci {number}", classes, runs[:2], [joined(runs[2:])])
        case "physionet":
            for classes, run in (("left=T1,right=T2", 4), ("fists=T1,feet=T2", 6)):
                runs = [read(folder, f"S001R{run + step:02}.edf")[0] for step in (0, 4, 8)]
                yield Person(f"physionet {run + 8}", classes, runs[:2], runs[2:])
        case "unicorn":
            # The first 60% of the last recording has a single trial of the class right.
            for name, n_classes in (("four-class", 4), ("four-class-2", 4), ("four-class-3", 3)):
                cues = ("Left", "Up", "Tongue", "Right")[:n_classes]
                classes = ",".join(f"{cue.lower()}=OVTK_GDF_{cue}" for cue in cues)
                yield halves(f"unicorn {name}", classes, *read(folder, f"{name}.edf"))
