from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bci_online.cli import options
from bci_online.cli.calibrate import MODEL_SIGNATURE
from bci_online.cli.options import Adaptation, FileSignal
from bci_online.cli.printing import note
from bci_online.core.errors import OptionError
from bci_online.core.signal.channels import parse_channels


def evaluate(
    files: Annotated[list[Path], Argument(help="Recordings or session folders, in time order.")],
    signal: FileSignal,
    classes: options.ClassMarkers,
    model: Annotated[Path | None, Option(help="Score the files as sessions of this model.")] = None,
    no_calibration: options.NoCalibration = False,
    adapt: options.Adapt = Adaptation.supervised,
    threshold: options.Threshold = 0.0,
    early: options.Early = None,
    self_paced: Annotated[
        bool, Option("--self-paced", help="Decide without the cues, and score the intents.")
    ] = False,
    false_per_minute: options.FalsePerMinute = None,
    cv: Annotated[
        str | None, Option(metavar="REPEATSxFOLDS", help="Without --model. Default: 10x10.")
    ] = None,
    decoder: Annotated[
        list[str] | None,
        Option(help="Decoders to cross-validate, joined by commas; or auto for all."),
    ] = None,
    params: options.Params = None,
    window: options.Window = None,
    channels: options.Channels = None,
    labels: options.Labels = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="MODEL", help="Write the model as it ends.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot kappa, error and information over time.")
    ] = None,
    jobs: Annotated[int, Option(help="Processes for cross-validation; -1 for all cores.")] = 1,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask scheduler.")] = None,
    as_json: options.Json = False,
) -> None:
    """Score recordings with a model, or cross-validate decoders on them."""
    from bci_online.analysis.calibration.training_trials import task_of
    from bci_online.analysis.calibration.uncalibrated import check_uncalibrated, starting_model
    from bci_online.cli import evaluation_output as results
    from bci_online.cli.files import read_all, require_replaceable
    from bci_online.storage.model_file import load_model, save_model

    named, span = classes.parse(against_rest=self_paced), options.parse_window(window)
    picked, values = parse_channels(channels), options.parse_params(params)
    names = [name.strip() for listed in decoder or () for name in listed.split(",")]
    rate = options.false_rate(false_per_minute, self_paced)
    if self_paced:
        from bci_online.cli.self_paced_output import say_intents

        if model is None or no_calibration or cv or plot or output or values or early is not None:
            raise OptionError(
                "--self-paced needs a --model from calibrate --self-paced, and goes with none of "
                "--no-calibration, --cv, --plot, --output, --set and --early."
            )
        results.require_as_in_model(loaded := load_model(model), names, span, picked)
        say_intents(files, signal, labels, loaded, named, rate, as_json)
        return
    if model is None and not no_calibration:
        if output:
            raise OptionError("cross-validation ends with no model; use calibrate to make one.")
        recordings = read_all(files, signal, labels)
        task = task_of(recordings, named, span, picked)
        with results.cluster(dask):
            folds = _parse_cv(cv or "10x10")
            results.cross_validated(
                recordings, task, names or ["awssp"], values, folds, jobs, plot, as_json
            )
        return
    if cv:
        other = "--model" if model else "--no-calibration"
        raise OptionError(f"--cv fits its own models; leave out either --cv or {other}.")
    if output:
        require_replaceable(output, "model", MODEL_SIGNATURE)
    if model is None:
        check_uncalibrated(",".join(names) or None, values, adapt.value)
        if plot:
            raise OptionError("--plot holds a model still, and there is none yet; leave it out.")
        recordings = read_all(files, signal, labels)
        start = starting_model(task_of(recordings, named, span, picked), values, adapt.value)
        note(" ".join(start.calibration.notes))
    elif no_calibration:
        raise OptionError("--no-calibration takes the place of --model; leave one of them out.")
    else:
        loaded = load_model(model)
        results.require_as_in_model(loaded, names, span, picked)
        recordings, start = read_all(files, signal, labels), results.with_params(loaded, values)
    scoring = {"adapt": adapt.value, "classes": named, "threshold": threshold, "early": early}
    ended = results.with_model(recordings, start, scoring, plot, as_json)
    if output:
        save_model(ended, output)
        note(f"Model: {output}")


def _parse_cv(text: str) -> tuple[int, int]:
    repeats, _, folds = text.lower().rpartition("x")
    try:
        return int(repeats or 1), int(folds)
    except ValueError:
        raise OptionError(f"--cv is '{text}'; write repeats and folds like 10x10.") from None
