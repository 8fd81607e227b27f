"""What is calibrated on and what is scored, for each row of the accuracy tables."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from bci_online.core.signal.recording import Recording
from bci_online.engine.model import Window
from bci_online.formats.recordings import read_recording
from tools.studies.datasets import GRAZ_PEOPLE, WINDOW, graz_session, split

GROUPS = ("development", "confirmation")
HANDS = "left,right"
DAYS_CLASSES = "right=1,left=2,idle=3"
OPENBCI_CLASSES = "right=OVTK_GDF_Right,tongue=OVTK_GDF_Tongue"
CENTRAL = ("C3", "C4", "Cz", "FC1", "FC2", "FC5", "FC6", "CP1", "CP2", "CP5", "CP6")


class Case(NamedTuple):
    study: str
    name: str
    group: str
    classes: str
    training: Sequence[Recording]
    test: Sequence[Recording]
    start: Literal["own", "others", "nothing"] = "own"
    window: Window = WINDOW


def group_of(person: int) -> str:
    """Settings were chosen on the people with odd numbers."""
    return GROUPS[1 - person % 2]


def graz_cases(data: Path) -> Iterator[Case]:
    for person in GRAZ_PEOPLE:
        files = [graz_session(data, person, session) for session in range(1, 6)]
        who = (str(person), group_of(person), HANDS)
        yield Case("graz-2b 4-5, no calibration", *who, [], files[3:], "nothing")
        yield Case("graz-2b 1, no calibration", *who, [], files[:1], "nothing")
        yield Case("graz-2b 1 → 2-5", *who, files[:1], files[1:])
        yield Case("graz-2b 1-3 → 4-5", *who, files[:3], files[3:])


def graz_others_cases(data: Path) -> Iterator[Case]:
    people = {p: [graz_session(data, p, session) for session in range(1, 6)] for p in GRAZ_PEOPLE}
    for person, files in people.items():
        others = [file for other, own in people.items() if other != person for file in own]
        who = (str(person), group_of(person), HANDS)
        yield Case("graz-2b 4-5, from the other eight", *who, others, files[3:], "others")


def days_cases(data: Path) -> Iterator[Case]:
    for person in (1, 2):
        paths = sorted((data / "days").glob(f"P{person}_D*_raw.fif"))
        first = [read_recording(path) for path in paths if "_D1_" in path.name]
        later = [read_recording(path) for path in paths[len(first) :]]
        who = (str(person), group_of(person), DAYS_CLASSES)
        yield Case("days, first → later", *who, first, later, window=(0.5, 3.0))


def openbci_cases(data: Path) -> Iterator[Case]:
    study, classes = "openbci 1-2 → 3-4", OPENBCI_CLASSES
    for person in range(1, 6):
        runs = [read_recording(data / "openbci" / f"S{person:02}R{n}.edf") for n in range(1, 5)]
        yield Case(study, str(person), group_of(person), classes, runs[:2], runs[2:])


def unicorn_cases(data: Path) -> Iterator[Case]:
    # The first 60% of the last recording has a single trial of the class right.
    recordings = (("four-class", 4), ("four-class-2", 4), ("four-class-3", 3))
    for number, (name, n_classes) in enumerate(recordings, 1):
        cues = ("Left", "Up", "Tongue", "Right")[:n_classes]
        classes = ",".join(f"{cue.lower()}=OVTK_GDF_{cue}" for cue in cues)
        early, late = split(read_recording(data / "unicorn" / f"{name}.edf"))
        yield Case("unicorn, first 60% → rest", name, group_of(number), classes, [early], [late])


def physionet_cases(data: Path) -> Iterator[Case]:
    """The third run has 15 trials, so the two other choices of test run are measured as well."""
    tasks = (("fists=T1,feet=T2", (6, 10, 14)), ("left=T1,right=T2", (4, 8, 12)))
    for group, (classes, numbers) in zip(GROUPS, tasks, strict=True):
        runs = [read_recording(data / "physionet" / f"S001R{n:02}.edf") for n in numbers]
        for index, number in enumerate(numbers):
            study = f"physionet, two runs → {'the third' if index == 2 else 'an earlier one'}"
            others = runs[:index] + runs[index + 1 :]
            yield Case(study, f"run {number}", group, classes, others, [runs[index]])


CASES: dict[str, Callable[[Path], Iterator[Case]]] = {
    "graz-2b": graz_cases,
    "others": graz_others_cases,
    "days": days_cases,
    "openbci": openbci_cases,
    "unicorn": unicorn_cases,
    "physionet": physionet_cases,
}
