"""Gathers the labelled, clean trials that a decoder is trained on."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import msgspec
import numpy as np

from bci_online.analysis.calibration.confounds import Suspects, find_suspects
from bci_online.analysis.calibration.signal import bad_channels, repaired_trials
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.plurals import were
from bci_online.core.signal.channels import locate_channels, match_channels, shortlist
from bci_online.core.signal.marker_classes import (
    DEFAULT_CLASSES,
    HIDDEN_CUE,
    Classes,
    class_option,
    direction_of,
    is_timing_code,
    plain,
    quoted,
)
from bci_online.core.signal.recording import Recording, SignalInfo
from bci_online.core.wire.messages import Fault
from bci_online.engine.conditioning.conditioner import Conditioner
from bci_online.engine.conditioning.epoch_checks import CheckedEpoch, UsualSignal, usual_signal_of
from bci_online.engine.conditioning.findings import Findings
from bci_online.engine.conditioning.profile import fit_profile
from bci_online.engine.conditioning.repair import describe
from bci_online.engine.epoching import Trial
from bci_online.engine.markers_to_cues import UNMATCHED
from bci_online.engine.model import DEFAULT_WINDOW, Task, Window
from bci_online.engine.parts.collect import Collection, Collector, Example, collecting_engine
from bci_online.engine.playback import play

FEWEST_PER_CLASS = 3
NOTED_FAULTS = ("unit", "mains", "resampled", "reference")
_INVALID = {
    **dict.fromkeys(("gap", "missing", "break"), "missing samples"),
    **dict.fromkeys(("flat", "not-finite", "bad-signal"), "bad channels"),
    "rate": "a wrong sampling rate",
}


@dataclass(frozen=True)
class Examples:
    """Trials in time order, with `sessions` saying which recording each is from."""

    task: Task
    epochs: list[FloatArray]
    labels: IntArray
    sessions: IntArray
    trials: list[Trial]
    rest: list[FloatArray | None]
    usual_signal: UsualSignal
    left_out: dict[str, int]
    """How many trials are missing, for each reason."""
    spoilt: list[tuple[FloatArray, int]]
    """The epoch and label of each that a run would have scored all the same."""
    order: list[int]
    """The labels of the trials and of the spoilt ones, in time order."""
    faults: list[Fault]
    bad_channels: list[str]
    suspects: Suspects

    @property
    def times(self) -> FloatArray:
        """Each cue's time within its recording."""
        return np.array([trial.time for trial in self.trials])

    @property
    def n_left_out(self) -> int:
        return sum(self.left_out.values())

    @property
    def notes(self) -> list[str]:
        return [fault.message for fault in self.faults]

    def originals(self, collection: Collection) -> list[Example]:
        """Return those of a recording's trials that were kept."""
        kept = set(map(id, self.trials))
        return [example for example in collection.examples if id(example.trial) in kept]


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
    """Go by the latest recording, which knows its classes and window if it is a session.

    Unless they are given, the channels are those of its EEG that every recording has.
    """
    latest = recordings[-1]
    unshared = _unshared(recordings)
    shared = [name for name in latest.info.eeg_channels if name not in unshared]
    channels = channels or (shared if len(shared) >= 2 else None)
    return task_for(latest.info, classes or latest.classes, window or latest.window, channels)


def collect(recording: Recording, task: Task) -> tuple[Collection, list[Fault]]:
    """Cut a recording's trials; also return what was noticed about its signal and its cues."""
    engine = collecting_engine(recording.info, task)
    messages = play(engine, recording)
    faults = [own for own in messages if isinstance(own, Fault) and own.code in NOTED_FAULTS]
    require_cues(recording, task, engine.n_cues)
    if unused := [m for m in recording.events if direction_of(m) and not engine.is_cue(m)]:
        message = f"Cues with {shortlist(unused)} are left out; --classes can add them."
        faults.append(Fault(code="unused-cues", message=message))
    return engine.part(Collector).so_far(), faults


def require_cues(recording: Recording, task: Task, n_cues: int) -> None:
    if n_cues:
        return
    pairs = task.classes.items()
    wanted = ", ".join(f"{name}={'|'.join(map(plain, markers))}" for name, markers in pairs)
    found, way_out = "none", "name a --trigger-channel"
    if seen := sorted(recording.events, key=is_timing_code):
        found = f"only {quoted(seen, 12)}"
        option = f" or as in {class_option(next(iter(task.classes)), seen[0])}"
        option *= not is_timing_code(seen[0])
        way_out = f"name the right markers with --classes{option}, or a --trigger-channel"
    # A reader that doubts which marker is the cue knows the better example.
    way_out = next((note.rstrip(".") for note in recording.notes if "--class " in note), way_out)
    raise DataError(
        f"'{recording.info.name}' has no cues for {wanted} (its markers: {found}); {way_out}."
    )


def examples_from(recordings: Sequence[Recording], task: Task) -> Examples:
    collected = [collect(recording, task) for recording in recordings]
    faults = [fault for _, own in collected for fault in own]
    if unshared := _unshared(recordings):
        message = (
            f"Left out of the model: {Findings.phrase(unshared, 'is not in every recording')}."
        )
        faults.append(Fault(code="unshared-channels", message=message))
    return gather([own for own, _ in collected], faults)


def _unshared(recordings: Sequence[Recording]) -> list[str]:
    caps = dict.fromkeys(own.info.eeg_channels for own in recordings)
    missing = (
        name
        for cap, channels in product(caps, dict.fromkeys(own.channels for own in recordings))
        for name, places in zip(cap, locate_channels(cap, channels), strict=True)
        if not places
    )
    return list(dict.fromkeys(missing))


def gather(collections: Sequence[Collection], faults: Sequence[Fault] = ()) -> Examples:
    """Keep and repair the trials that are valid, labelled, not rejected and free of artifacts.

    The result's task lacks the channels that were bad or switched off.
    """
    faults = [*faults, *(fault for own in collections for fault in own.oddities)]
    whole, names = collections[-1].task, list(collections[-1].task.classes)
    usable = [
        [own for own in collection.examples if _is_usable(own.trial)] for collection in collections
    ]
    everything = [example for session in usable for example in session]
    bad = bad_channels(everything, whole, collections[-1].switched_off)
    rows = np.delete(np.arange(len(whole.channels)), list(bad))
    why = describe(Findings(bad), whole.channels)
    if not len(rows):
        raise DataError(f"no channel is left to calibrate on: {why}; check the electrodes.")
    task = msgspec.structs.replace(whole, channels=tuple(whole.channels[row] for row in rows))
    if bad:
        task = msgspec.structs.replace(task, montage=whole.channels)
        faults = [*faults, Fault(code="bad-channel", message=f"Left out of the model: {why}.")]
    suspects = find_suspects(everything, _labels(everything, names), rows, task.sfreq)

    left_out = _unusable(collections)
    by_session = [clean for own in usable if (clean := repaired_trials(own, rows, whole, left_out))]
    kept = [example for session in by_session for example in session]
    counts = Counter(example.trial.label for example in kept)
    if min(counts[name] for name in names) < FEWEST_PER_CLASS:
        too_few = _too_few(collections, {name: counts[name] for name in names})
        raise DataError(f"{too_few} {suspects.sentence()}" if suspects.accuracies else too_few)
    epochs = [example.epoch for example in kept]
    latest = epochs[-len(by_session[-1]) :]
    usual_signal = usual_signal_of(latest, task.sfreq, fit_profile(epochs, task.sfreq))
    in_use = {id(example.trial) for example in kept}
    spoilt = _as_in_a_run(
        [e for e in everything if id(e.trial) not in in_use], rows, task, usual_signal
    )
    in_use |= {id(example.trial) for example in spoilt}
    return Examples(
        task=task,
        epochs=epochs,
        labels=_labels(kept, names),
        sessions=np.repeat(np.arange(len(by_session)), [len(session) for session in by_session]),
        trials=[example.trial for example in kept],
        rest=[example.rest for example in kept],
        usual_signal=usual_signal,
        left_out=dict(left_out.most_common()),
        spoilt=[(example.epoch, names.index(str(example.trial.label))) for example in spoilt],
        order=_labels([e for e in everything if id(e.trial) in in_use], names).tolist(),
        faults=list({fault.message: fault for fault in faults}.values()),
        bad_channels=[whole.channels[row] for row in sorted(bad)],
        suspects=suspects,
    )


def _unusable(collections: Sequence[Collection]) -> Counter[str]:
    reasons = Counter[str]()
    for own in collections:
        reasons.update(_INVALID.get(problem.code, problem.reason) for problem in own.problems)
        for trial in (example.trial for example in own.examples):
            if not _is_usable(trial):
                why = "marked as an artifact" if trial.marked_bad else "class hidden"
                reasons["rejected" if trial.rejected else why] += 1
        reasons["unfinished"] += own.n_cues - len(own.examples) - len(own.problems)
    return +reasons


def _as_in_a_run(
    examples: Sequence[Example], rows: IntArray, task: Task, usual_signal: UsualSignal
) -> list[Example]:
    conditioner = Conditioner(task.channels, task.sfreq, True, usual_signal, task.sfreq)
    pairs = ((own, conditioner.clean(own.epoch[rows], own.eog)) for own in examples)
    return [replace(own, epoch=done.epoch) for own, done in pairs if isinstance(done, CheckedEpoch)]


def _is_usable(trial: Trial) -> bool:
    return bool(trial.label) and not (trial.rejected or trial.marked_bad)


def _labels(examples: Sequence[Example], names: list[str]) -> IntArray:
    return np.array([names.index(str(example.trial.label)) for example in examples], dtype=np.int64)


def _too_few(collections: Sequence[Collection], counts: dict[str, int]) -> str:
    found = ", ".join(f"{count} {name}" for name, count in counts.items())
    problems = [problem for collection in collections for problem in collection.problems]
    way_out = "record more, or check --classes"
    if any(
        example.trial.label is None for collection in collections for example in collection.examples
    ):
        way_out = f"the cues {HIDDEN_CUE} hide their class, so give it with --labels"
    elif not problems and (n_spoilt := sum(e.n_cues for e in collections) - sum(counts.values())):
        way_out = (
            f"{were(n_spoilt)} rejected or had artifacts, so record more, "
            "or leave the noisy channels out with --channels"
        )
    elif problems:
        first = "the first " * (len(problems) > 1)
        way_out = f"{were(len(problems))} invalid, {first}because {problems[0].reason}"
    unmatched = next((own for own in collections[-1].oddities if own.code == UNMATCHED), None)
    return (
        f"calibration needs at least {FEWEST_PER_CLASS} usable trials of each class, "
        f"but there are {found}; {way_out}.{f' {unmatched.message}' if unmatched else ''}"
    )
