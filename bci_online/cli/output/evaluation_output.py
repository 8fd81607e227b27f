"""The two kinds of evaluation, as text or JSON."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import joblib
from msgspec.structs import replace

from bci_online.analysis.calibration.fitting import AUTO
from bci_online.analysis.calibration.scrutiny import warnings_about
from bci_online.analysis.calibration.training_trials import examples_from
from bci_online.analysis.evaluation import metrics, time_course
from bci_online.analysis.evaluation.continuous_measures import PAUSE_SECONDS, transfer
from bci_online.analysis.evaluation.cross_validation import (
    CrossValidation,
    cross_validate,
    paired_test,
)
from bci_online.analysis.evaluation.sessions import score_sessions
from bci_online.cli.output.printing import note, say, say_json, say_table, say_trusted, update_line
from bci_online.core.errors import OptionError, StreamError
from bci_online.core.signal.recording import Recording
from bci_online.core.wire.messages import Fault, Score
from bci_online.decoders import DECODERS, decoder_params
from bci_online.engine.feedback import Scoring
from bci_online.engine.model import Model, Task
from bci_online.engine.scoring import score_of


def with_model(
    recordings: list[Recording],
    model: Model,
    scoring: Scoring,
    plot: Path | None,
    as_json: bool,
) -> Model:
    """Print how the model does, and return it as it ends."""
    result = score_sessions(recordings, model, scoring)
    for sentence in result.warnings:
        note(f"warning: {sentence}")
    limit = metrics.chance_limit_for([score.label for score in result.counted])
    summary: dict[str, Any] = {"accuracy": result.accuracy, "kappa": result.kappa}
    summary |= {"chance_limit": limit, "trials": result.trials, "updates": result.updates}
    summary |= {"trusted_accuracy": result.trusted_accuracy, "warnings": listed(result.faults)}
    gain = None
    if scoring.early is not None and result.counted:
        whole = score_sessions(recordings, model, replace(scoring, early=None)).counted
        gain = transfer(result.counted, PAUSE_SECONDS), transfer(whole, PAUSE_SECONDS)
        summary["early"], summary["without_early"] = (own._asdict() for own in gain)
    # The accuracy may be of an adapting decoder, which the time course never is.
    course_name = f"{model.decoder.name}, held static"
    if plot:
        course = time_course.model_time_course(recordings, model, classes=scoring.classes)
        time_course.plot_time_courses({course_name: course}, plot)
        summary["time_course"] = course
    if as_json:
        say_json(summary)
        return result.model
    for update in result.updates:
        say(f"{update.session}: {update_line(update)}")
    n_invalid = sum(not score.valid for score in result.trials)
    say(f"Trials: {len(result.trials)} ({len(result.counted)} counted, {n_invalid} invalid)")
    if result.accuracy is None:
        say("No trial is both valid and labelled, so there is no accuracy; see --labels.")
    else:
        say(f"Accuracy: {result.accuracy:.1%} (chance limit {limit:.1%}), kappa {result.kappa:.2f}")
        say_trusted(result.counted)
    for name, own in zip(("With --early", "Without"), gain or (), strict=False):
        say(
            f"{name}: {own.accuracy:.1%} after {own.seconds:.1f} s; {own.bits_per_minute:.1f} bits "
            f"a minute with {PAUSE_SECONDS:g} s between trials"
        )
    if plot:
        _say_courses({course_name: course}, plot)
    return result.model


def cross_validated(
    recordings: list[Recording],
    task: Task,
    decoders: list[str],
    values: Mapping[str, Any],
    folds: tuple[int, int],
    jobs: int,
    plot: Path | None,
    as_json: bool,
) -> None:
    names = list(dict.fromkeys(n for own in decoders for n in (DECODERS if own == AUTO else [own])))
    for name in names:
        decoder_params(name, values)
    examples = examples_from(recordings, task)
    results, courses = [], {}
    for name in names:
        note(f"Cross-validating {name} ...")
        # Other processes have not been told to trust a user's code.
        with nullcontext() if name in DECODERS else joblib.parallel_config(backend="sequential"):
            results.append(cross_validate(examples, name, values, *folds, jobs))
            if plot:
                arguments = (recordings, task, name, values, *folds, jobs)
                courses[name] = time_course.cross_validated_time_course(*arguments)
    best = max(results, key=lambda result: result.accuracy)
    faults = warnings_about(examples, best.accuracy, len(results))
    for fault in faults:
        note(f"warning: {fault.message}")
    for sentence in dict.fromkeys(sentence for result in results for sentence in result.notes):
        note(sentence)
    if plot:
        time_course.plot_time_courses(courses, plot)
    # Whoever reads the table takes its best, so the limit allows for that choice.
    limit = metrics.chance_limit_for(examples.labels.tolist(), len(results))
    rows: list[dict[str, Any]] = [
        _row(own, best, courses.get(own.decoder)) | {"chance_limit": limit} for own in results
    ]
    if as_json:
        trials = _first_repeat(results[0], list(task.classes))
        say_json(
            rows[0]
            | {"trials": trials, "updates": [], "decoders": rows, "warnings": listed(faults)}
        )
        return
    how = f"{folds[0]}x{folds[1]}-fold on {len(best.labels)} trials"
    say(f"{how}; chance limit {limit:.1%}")
    cells = [
        (
            r["decoder"],
            f"{r['accuracy']:.1%} +/- {r['spread']:.1%}",
            f"{r['kappa']:.2f}",
            _p(r["p"]),
        )
        for r in rows
    ]
    n_columns = 4 if len(rows) > 1 else 3
    header = ("decoder", "accuracy", "kappa", "p against the best")
    say_table(header[:n_columns], [row[:n_columns] for row in cells])
    if plot:
        _say_courses(courses, plot)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send joblib's work to a Dask scheduler, if one is named."""
    if address is None:
        yield
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10)
    except ImportError:
        raise OptionError(
            "--dask needs Dask; install bci-online with its 'cluster' extra."
        ) from None
    except (OSError, ValueError):
        raise StreamError(f"no Dask scheduler answers at {address}; start one there.") from None
    with client, joblib.parallel_config(backend="dask", n_jobs=-1):
        yield


def listed(faults: Sequence[Fault]) -> list[dict[str, str]]:
    return [{"code": fault.code, "message": fault.message} for fault in faults]


def _row(
    result: CrossValidation, best: CrossValidation, course: time_course.TimeCourse | None
) -> dict[str, Any]:
    measures = ("decoder", "accuracy", "spread", "kappa")
    p = None if result is best else paired_test(result, best)
    return {name: getattr(result, name) for name in measures} | {"p": p, "time_course": course}


def _p(value: float | None) -> str:
    return "" if value is None else "< 0.001" if value < 0.001 else f"{value:.3f}"


def _first_repeat(result: CrossValidation, names: list[str]) -> list[Score]:
    pairs = enumerate(zip(result.labels, result.probabilities[0], strict=True), 1)
    return [score_of(n, names[label], names, own, result.decoder) for n, (label, own) in pairs]


def _say_courses(courses: Mapping[str, time_course.TimeCourse], plot: Path) -> None:
    rows = [
        (name, f"{max(c.kappa):.2f}", f"{min(c.error):.1%}", f"{max(c.information):.2f} bit")
        for name, c in courses.items()
    ]
    say_table(("over time", "peak kappa", "least error", "peak information"), rows)
    say(f"Plot: {plot}")
