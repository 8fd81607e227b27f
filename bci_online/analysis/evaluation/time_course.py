"""Kappa, error and mutual information over the trial's time.

As in Chin et al., "Filter Bank Feature Combination (FBFC) approach for Brain-Computer Interface",
section V-A, a decoder is trained on its own window and then tested on one that slides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from bci_online.analysis.calibration.training_trials import gather
from bci_online.analysis.evaluation import metrics
from bci_online.analysis.evaluation.cross_validation import map_in_parallel, repeated_folds
from bci_online.analysis.evaluation.folds import fit_on, training_for
from bci_online.analysis.evaluation.whole_trials import Sweeps, cut_trials, widen
from bci_online.core.arrays import FloatArray, IntArray
from bci_online.core.errors import DataError, OptionError
from bci_online.core.files.atomic_write import replacing
from bci_online.core.signal.marker_classes import Classes
from bci_online.core.signal.recording import Recording
from bci_online.decoders import make_decoder
from bci_online.decoders.contract import SHORTEST_EPOCH_SECONDS, AnyDecoder
from bci_online.engine.confidence import SMALLEST_PROBABILITY
from bci_online.engine.feedback import require_same_classes
from bci_online.engine.model import Model, Task
from bci_online.engine.partial_window import detrended

WIDTH_SECONDS = 2.0
STEP_SECONDS = 0.25
SECONDS_BEFORE_CUE = 2.0
# Okabe and Ito's colours; each line also has a marker of its own.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "os^Dv<>P"


class TimeCourse(msgspec.Struct, frozen=True):
    """The measures for each window; `times` are the windows' ends, in seconds after the cue."""

    times: list[float]
    kappa: list[float]
    error: list[float]
    """From 0 to 1."""
    information: list[float]
    """In bits."""
    width: float
    n_trials: int
    chance_limit: float
    """As an accuracy, for one window; the best of many windows passes it more easily."""

    @property
    def peak(self) -> int:
        """The index of the highest kappa, which is the measure of BCI Competition IV."""
        return int(np.argmax(self.kappa))


def cross_validated_time_course(
    recordings: Sequence[Recording],
    task: Task,
    decoder: str,
    params: Mapping[str, Any] | None,
    repeats: int,
    folds: int,
    jobs: int = 1,
    *,
    width: float = WIDTH_SECONDS,
    step: float = STEP_SECONDS,
) -> TimeCourse:
    """Test each trial with the decoders that never saw it, on the folds of `cross_validate`."""
    _check(width, step)
    collections = [cut_trials(recording, task) for recording in recordings]
    examples = gather(collections)
    task, chosen = examples.task, list(map(examples.originals, collections))
    assigned = repeated_folds(examples, repeats, folds)
    make = partial(make_decoder, decoder, task.setup, params)
    prepared = list(map(make().prepare, examples.epochs))
    fit = partial(fit_on, make, replace(examples, epochs=[]), prepared)
    training = [training_for(examples, row == fold) for row in assigned for fold in range(folds)]
    fitted = map_in_parallel(fit, training, jobs)
    sweeps = widen(recordings, chosen, task, SECONDS_BEFORE_CUE)
    judges = [
        [fitted[repeat * folds + fold] for repeat, fold in enumerate(assigned[:, index])]
        for index in sweeps.indices
    ]
    return _slide(sweeps, judges, examples.labels, task, width, step, jobs)


def model_time_course(
    recordings: Sequence[Recording],
    model: Model,
    *,
    classes: Classes | None = None,
    width: float = WIDTH_SECONDS,
    step: float = STEP_SECONDS,
) -> TimeCourse:
    """Test a model, held static, on every trial that is valid, labelled and not rejected."""
    _check(width, step)
    task, names = model.task, list(model.task.classes)
    if classes is not None:
        require_same_classes(task.classes, classes)
        task = msgspec.structs.replace(task, classes={name: classes[name] for name in names})
    collections = [cut_trials(recording, task, model) for recording in recordings]
    chosen = [
        [e for e in cut.examples if e.trial.label and not e.trial.rejected] for cut in collections
    ]
    labels = np.array([names.index(str(e.trial.label)) for own in chosen for e in own])
    if len(set(labels)) < 2:
        raise DataError(
            f"a time course needs valid trials of two classes, but there are {len(set(labels))}; "
            "check --classes, or give hidden classes with --labels."
        )
    sweeps = widen(recordings, chosen, task, SECONDS_BEFORE_CUE, model)
    return _slide(sweeps, [[model.decoder]] * len(sweeps.epochs), labels, task, width, step, 1)


def mutual_information(probabilities: FloatArray, labels: IntArray) -> float:
    """Return log2(1 + SNR) / 2 of the log odds, in bits, from (trials, classes).

    1 + SNR is the output's whole variance over its variance within the classes. With more than two
    classes it is the mean over each class against the rest.
    """
    clipped = np.clip(probabilities, SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY)
    bits = []
    for label in np.unique(labels):
        output, own = np.log(clipped[:, label] / (1 - clipped[:, label])), labels == label
        noise = sum(side.mean() * output[side].var() for side in (own, ~own) if side.any())
        # An output without noise would give infinity, which JSON cannot hold.
        floor = 1e-6 * output.var() + 1e-12
        bits.append(0.5 * np.log2(max(output.var(), floor) / max(noise, floor)))
    return max(0.0, float(np.mean(bits)))


def plot_time_courses(courses: Mapping[str, TimeCourse], path: str | Path) -> None:
    """Draw the three measures of each named course; the path's suffix chooses the format."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 8), layout="constrained")
    kind = Path(path).suffix.lstrip(".").lower()
    if kind not in ("png", "svg", "pdf"):
        raise OptionError(f"cannot draw into '{path}'; end its name with .png, .svg or .pdf.")
    panels = figure.subplots(3, sharex=True)
    for index, course in enumerate(courses.values()):
        curves = (course.kappa, 100 * np.array(course.error), course.information)
        colour, marker = _COLOURS[index % len(_COLOURS)], _MARKERS[index % len(_MARKERS)]
        for panel, values in zip(panels, curves, strict=True):
            panel.plot(course.times, values, color=colour, marker=marker, markersize=4)
    first = next(iter(courses.values()))
    limit = panels[1].axhline(100 * (1 - first.chance_limit), color="0.4", linestyle="--")
    names = [name.replace("$", r"\$") for name in courses]
    lines = [*panels[0].lines, limit]
    figure.legend(
        lines, [*names, "chance limit"], loc="outside upper center", ncols=4, frameon=False
    )
    for panel, title in zip(
        panels, ("Kappa", "Error (%)", "Mutual information (bit)"), strict=True
    ):
        panel.set_ylabel(title)
        panel.grid(color="0.92")
        panel.spines[["top", "right"]].set_visible(False)
    for panel in panels[1:]:
        panel.set_ylim(bottom=0)
    panels[2].set_xlabel(f"End of the {first.width:g} s window, in seconds after the cue")
    with replacing(Path(path)) as file:
        figure.savefig(file, format=kind, dpi=120)


def _check(width: float, step: float) -> None:
    if not (SHORTEST_EPOCH_SECONDS <= width < np.inf and 0.01 <= step < np.inf):
        raise OptionError(
            f"a sliding window of {width:g} s in steps of {step:g} s is not possible; "
            f"use at least {SHORTEST_EPOCH_SECONDS:g} s, and steps of at least 0.01 s."
        )


def _slide(
    sweeps: Sweeps,
    judges: Sequence[Sequence[AnyDecoder]],
    all_labels: IntArray,
    task: Task,
    width: float,
    step: float,
    jobs: int,
) -> TimeCourse:
    """`judges` holds, for each sweep, one decoder per repeat."""
    labels, n_classes = all_labels[sweeps.indices], len(task.classes)
    n_sweep = sweeps.epochs[0].shape[1]
    n_window = min(round(width * task.sfreq), n_sweep)
    if judges[0][0].fixed_length:
        n_window = task.n_samples
    starts = np.arange(0, n_sweep - n_window + 0.5, max(1, step * task.sfreq)).round().astype(int)
    trials = list(zip(sweeps.epochs, judges, strict=True))
    scored = np.array(map_in_parallel(partial(_score_sweep, starts, n_window), trials, jobs))
    rows = []
    for by_repeat in scored.transpose(1, 2, 0, 3):
        matrices = [metrics.confusion(labels, p.argmax(axis=1), n_classes) for p in by_repeat]
        kappa = np.mean([metrics.kappa(matrix) or 0.0 for matrix in matrices])
        information = np.mean([mutual_information(p, labels) for p in by_repeat])
        rows.append((kappa, np.mean(by_repeat.argmax(axis=-1) != labels), information))
    kappas, errors, bits = np.array(rows).T.tolist()
    return TimeCourse(
        times=(sweeps.start + (starts + n_window) / task.sfreq).round(3).tolist(),
        kappa=kappas,
        error=errors,
        information=bits,
        width=round(n_window / task.sfreq, 3),
        n_trials=len(labels),
        chance_limit=metrics.chance_limit_of(matrices[0]),
    )


def _score_sweep(
    starts: IntArray, n_window: int, trial: tuple[FloatArray, Sequence[AnyDecoder]]
) -> FloatArray:
    """Return (windows, repeats, classes)."""
    sweep, decoders = trial
    sfreq = decoders[0].setup.sfreq
    windows = (detrended(sweep[:, start : start + n_window], sfreq)[0] for start in starts)
    prepared = map(decoders[0].prepare, windows)
    return np.array([[decoder.predict(window) for decoder in decoders] for window in prepared])
