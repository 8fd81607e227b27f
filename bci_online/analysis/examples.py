"""Gathers the labelled, clean trials that a decoder is trained on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci_online.engine.collecting import CollectingEngine, Example
from bci_online.engine.draft import swings
from bci_online.engine.model import DEFAULT_WINDOW, Task, Window
from bci_online.engine.playback import play
from bci_online.engine.screening import Baseline, amplitude, unusual
from bci_online.ground.arrays import FloatArray, IntArray
from bci_online.ground.channels import match_channels, shortlist
from bci_online.ground.errors import DataError, OptionError
from bci_online.ground.markers import DEFAULT_CLASSES, HIDDEN_CUE, Classes, direction_of
from bci_online.ground.messages import Fault
from bci_online.ground.recording import Recording, SignalInfo

FEWEST_PER_CLASS = 3


@dataclass(frozen=True)
class Examples:
    """Trials in time order, with `sessions` saying which recording each is from."""

    task: Task
    epochs: list[FloatArray]
    labels: IntArray
    sessions: IntArray
    times: FloatArray
    """Each cue's time within its recording."""
    rest: list[FloatArray | None]
    baseline: Baseline
    n_left_out: int
    notes: list[str]


def task_for(
    info: SignalInfo,
    classes: Classes | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
) -> Task:
    """Fill in the defaults: left and right, 0.5 to 4 s, and every EEG channel."""
    names = channels or info.eeg_channels
    if not names:
        raise DataError(
            f"'{info.name}' has no EEG among its channels {shortlist(info.channels)}; "
            "choose some with --channels."
        )
    rows = match_channels(names, info.channels, f"'{info.name}'")
    if len(set(rows)) < len(rows):
        raise OptionError(f"--channels names a channel twice in {shortlist(names)}; name it once.")
    picked = tuple(info.channels[row] for row in rows)
    return Task(info.sfreq, picked, classes or DEFAULT_CLASSES, window or DEFAULT_WINDOW)


def task_of(
    recordings: Sequence[Recording],
    classes: Classes | None = None,
    window: Window | None = None,
    channels: Sequence[str] | None = None,
) -> Task:
    """Go by the latest recording, which knows its classes and window if it is a session."""
    latest = recordings[-1]
    return task_for(latest.info, classes or latest.classes, window or latest.window, channels)


def collect(recording: Recording, task: Task) -> tuple[CollectingEngine, list[str]]:
    """Cut a recording's trials; also return what was noticed about its unit and channels."""
    engine = CollectingEngine(recording.info, task)
    faults = [message for message in play(engine, recording) if isinstance(message, Fault)]
    require_cues(recording, task, engine.n_cues)
    notes = [fault.message for fault in faults if fault.code in ("unit", "flat-channel")]
    if unused := [m for m in recording.events if direction_of(m) and not engine.is_cue(m)]:
        notes.append(f"The cues {shortlist(unused)} are left out; --classes can add them.")
    return engine, notes


def require_cues(recording: Recording, task: Task, n_cues: int) -> None:
    if n_cues == 0:
        wanted = ", ".join(f"{name}={'|'.join(marks)}" for name, marks in task.classes.items())
        found = f"only {shortlist(list(recording.events))}" if recording.markers else "none"
        raise DataError(
            f"'{recording.info.name}' has no cues for {wanted} (its markers: {found}); "
            "name the right markers with --classes, or a --trigger-channel."
        )


def examples_from(recordings: Sequence[Recording], task: Task) -> Examples:
    collected = [collect(recording, task) for recording in recordings]
    return gather([engine for engine, _ in collected], [n for _, notes in collected for n in notes])


def gather(engines: Sequence[CollectingEngine], notes: Sequence[str] = ()) -> Examples:
    """Keep the trials that are valid, labelled, not rejected and free of artifacts."""
    task = engines[-1].task
    names = list(task.classes)
    by_session = [clean for engine in engines if (clean := _clean(engine.examples))]
    kept = [example for session in by_session for example in session]
    counts = Counter(example.trial.label for example in kept)
    if min(counts[name] for name in names) < FEWEST_PER_CLASS:
        raise DataError(_too_few(engines, {name: counts[name] for name in names}))
    latest = [example.epoch for example in by_session[-1]]
    return Examples(
        task=task,
        epochs=[example.epoch for example in kept],
        labels=np.array([names.index(str(example.trial.label)) for example in kept]),
        sessions=np.repeat(np.arange(len(by_session)), [len(session) for session in by_session]),
        times=np.array([example.trial.time for example in kept]),
        rest=[example.rest for example in kept],
        baseline=Baseline(
            float(np.median([amplitude(epoch, task.sfreq) for epoch in latest[-20:]])),
            np.median([swings(epoch) for epoch in latest], axis=0),
        ),
        n_left_out=sum(engine.n_cues for engine in engines) - len(kept),
        notes=list(dict.fromkeys(notes)),
    )


def _clean(examples: Sequence[Example]) -> list[Example]:
    """With the whole recording at hand, artifacts are judged against all of it."""
    usable = [e for e in examples if e.trial.label and not (e.trial.rejected or e.trial.marked_bad)]
    if not usable:
        return []
    swing = np.array([swings(example.epoch) for example in usable])
    spoilt = unusual(swing, np.median(swing, axis=0))
    return [example for example, bad in zip(usable, spoilt, strict=True) if not bad.any()]


def _too_few(engines: Sequence[CollectingEngine], counts: dict[str, int]) -> str:
    found = ", ".join(f"{count} {name}" for name, count in counts.items())
    problems = [problem for engine in engines for problem in engine.problems]
    way_out = "record more, or check --classes"
    if any(example.trial.label is None for engine in engines for example in engine.examples):
        way_out = f"the cues {HIDDEN_CUE} hide their class, so give it with --labels"
    elif not problems and (n_spoilt := sum(e.n_cues for e in engines) - sum(counts.values())):
        way_out = (
            f"{n_spoilt} were rejected or had artifacts, so record more, "
            "or leave the noisy channels out with --channels"
        )
    elif problems:
        way_out = f"{len(problems)} were invalid, the first because {problems[0].reason}"
    return (
        f"calibration needs at least {FEWEST_PER_CLASS} usable trials of each class, "
        f"but there are {found}; {way_out}."
    )
